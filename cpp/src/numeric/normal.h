#pragma once

#include <cmath>

namespace annr::detail {

// The chance that a standard normal number is below z.
inline double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

}  // namespace annr::detail
