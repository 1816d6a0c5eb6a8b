#pragma once

#include <cstddef>
#include <vector>

#include "numeric/random.h"

namespace annr::detail {

// A draw that stands for others too.
struct Pick {
  std::size_t row;
  double chance;  // With which it was picked.
};

// About `count` different rows, or all that have a stake, each with a chance in proportion to its
// stake, but at most 1.
std::vector<Pick> pick_by_stake(const std::vector<double>& stakes, std::size_t count,
                                Random& random);

}  // namespace annr::detail
