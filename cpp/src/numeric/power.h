#pragma once

#include <cstddef>

namespace annr::detail {

// Several times faster than std::pow for the small exponents that dimensions are.
constexpr double power(double base, std::size_t exponent) {
  double result = exponent % 2 == 1 ? base : 1;
  while ((exponent /= 2) > 0) {
    base *= base;
    result *= exponent % 2 == 1 ? base : 1;
  }
  return result;
}

}  // namespace annr::detail
