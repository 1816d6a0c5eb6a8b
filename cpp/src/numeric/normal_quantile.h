#pragma once

#include <algorithm>
#include <cmath>

#include "numeric/normal.h"

namespace annr::detail {

inline double log_standard_normal(double z) { return -z * z / 2 - 0.9189385332046728; }

// The inverse of normal_cdf() to ten digits, kept within about 37 of zero.
inline double normal_quantile(double probability) {
  const double tail = std::max(std::min(probability, 1 - probability), 1e-300);
  // Abramowitz and Stegun's 26.2.23 errs by 0.0005, and a step of Halley's method cubes that.
  const double t = std::sqrt(-2 * std::log(tail));
  double z = (2.515517 + t * (0.802853 + t * 0.010328)) /
                 (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) -
             t;
  const double newton = (normal_cdf(z) - tail) * std::exp(-log_standard_normal(z));
  z -= newton / (1 + z * newton / 2);
  return probability < 0.5 ? z : -z;
}

}  // namespace annr::detail
