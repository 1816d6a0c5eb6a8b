#pragma once

#include <algorithm>
#include <cmath>

namespace annr::detail {

// Box and Cox's transform of values of one sign. A power of 0 is the logarithm, which turns a
// product into a sum. With the geometric mean as the unit, likelihoods of all powers compare.
struct PowerTransform {
  double unit = 0;  // Has the values' sign; 0 for no transform.
  double power = 1;

  double forward(double value) const {
    if (unit == 0) {
      return value;
    }
    const double log = std::log(value / unit);
    return unit * (power == 0 ? log : std::expm1(power * log) / power);
  }

  // Beyond the range of forward(), this gives 0 or infinity.
  double inverse(double fitted) const {
    if (unit == 0) {
      return fitted;
    }
    const double share = fitted / unit;
    return unit * std::exp(power == 0 ? share : std::log1p(std::max(power * share, -1.0)) / power);
  }

  // The derivative of forward().
  double slope(double value) const { return unit == 0 ? 1 : std::pow(value / unit, power - 1); }
};

}  // namespace annr::detail
