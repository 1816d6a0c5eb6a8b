#pragma once

#include <algorithm>
#include <cmath>

#include "regression/matrix.h"

namespace annr::detail {

// Stretches depths, the distances of logarithms below the top, so that those of a heavy tail
// become a quadratic. Student's t in d dimensions needs a weight of 2 / (freedom + d).
struct Tail {
  // Beyond this exponent a depth is only known to be huge.
  static constexpr double kLargestExponent = 100;

  double weight = 0;

  // Above the top it goes on in a straight line, so that every number has an inverse.
  double stretch(double depth) const {
    return weight * depth > 0 ? std::expm1(std::min(weight * depth, kLargestExponent)) / weight
                              : depth;
  }
  double depth(double stretched) const {
    return weight * stretched > 0 ? std::log1p(weight * stretched) / weight : stretched;
  }

  // The derivative of stretch(), at a stretched depth.
  double slope(double stretched) const { return 1 + weight * std::max(stretched, 0.0); }
};

// The tail with which the columns of `basis` and a constant fit the depths best. Its weight is 0
// unless that is much better than none.
Tail fit_tail(const Matrix& basis, const Vector& depths);

}  // namespace annr::detail
