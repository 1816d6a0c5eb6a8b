#pragma once

#include <cstddef>
#include <vector>

#include "space/index/torus.h"

namespace annr::detail {

// The positions of `keys`, in order of key. Keys are small numbers.
std::vector<std::size_t> group_by(const std::vector<std::size_t>& keys);

// Copies `point`, but moves it towards the origin if it is so far away that its distances to the
// samples would round to one number, or overflow.
void bring_in_range(const double* point, std::size_t dimension, double* moved);

// The same after wrapping it.
void bring_in_range(const Torus& torus, const double* point, double* moved);

}  // namespace annr::detail
