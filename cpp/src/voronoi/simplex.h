#pragma once

#include <cstddef>

namespace annr::detail {

// The circumcentre of a simplex, measured from its first vertex. `edges` has a row from there to
// each other vertex.
void circumcentre(const double* edges, std::size_t dimension, double* centre);

// Lifted volume over plain volume, sqrt(det(I + G G^T)), where G has a row with the gradient of
// each lifted output. It equals the ratio of Cayley-Menger volumes, without their cancellation.
double lift_factor(const double* gradients, std::size_t outputs, std::size_t dimension);

}  // namespace annr::detail
