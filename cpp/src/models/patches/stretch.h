#pragma once

#include "numeric/matrix.h"

namespace annr::detail::local {

// A linear map under which a function varies about equally in all directions, given the second
// moment of its gradients. Each direction keeps at least the share `floor` of the strongest.
Matrix stretch_for(const Matrix& moment, double floor);

// The same, scaled so that the rows of `points` keep their spread.
Matrix stretch_for(const Matrix& moment, double floor, const Table& points);

}  // namespace annr::detail::local
