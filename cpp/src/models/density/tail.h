#pragma once

#include <algorithm>
#include <cmath>

#include "numeric/matrix.h"

namespace annr::detail {

// Stretches depths D, the distances of logarithms below the top, to (exp(w D) - 1) / w, so that
// those of a heavy tail become a quadratic. Student's t in d dimensions needs w = 2 / (freedom +
// d).
struct Tail {
  // Beyond this exponent a depth is only known to be huge.
  static constexpr double kLargestExponent = 100;

  double weight = 0;

  // The curve has a pole above the top, which magnifies errors without bound. So from this slope it
  // goes on in a straight line.
  double least_slope = 1;

  // Each undoes the other, except on that straight line.
  double stretch(double depth) const {
    return weight > 0 ? std::expm1(std::min(weight * depth, kLargestExponent)) / weight : depth;
  }
  double depth(double stretched) const {
    if (weight == 0) {
      return stretched;
    }
    const double curved = std::max(stretched, (least_slope - 1) / weight);
    return std::log1p(weight * curved) / weight + (stretched - curved) / least_slope;
  }

  // The derivative of stretch(), at a stretched depth.
  double slope(double stretched) const { return std::max(1 + weight * stretched, least_slope); }
};

// The tail with which the columns of `basis` and a constant fit the depths best. Its weight is 0
// unless that is much better than none.
Tail fit_tail(const Matrix& basis, const Vector& depths);

}  // namespace annr::detail
