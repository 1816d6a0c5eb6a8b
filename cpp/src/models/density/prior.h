#pragma once

#include <cstddef>

#include "space/domain/frame.h"

namespace annr::detail {

// A distribution axis is a prior. The density model's logarithms are those of the posterior in
// working coordinates: f's values plus Frame::log_density().

// Adds a multiple of the log prior's gradient.
inline void add_prior_gradient(const Frame& frame, const double* point, double multiple,
                               double* gradient) {
  constexpr double kStep = 1e-6;  // Of a side: about the cube root of rounding.
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    if (frame.has_distribution(axis)) {
      const double step = kStep * frame.sides()[axis];
      const double rise =
          frame.log_density(axis, point[axis] + step) - frame.log_density(axis, point[axis] - step);
      gradient[axis] += multiple * rise / (2 * step);
    }
  }
}

}  // namespace annr::detail
