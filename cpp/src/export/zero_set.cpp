#include "export/zero_set.h"

#include <cmath>

namespace annr::detail::table {
namespace {

constexpr int kNewtonSteps = 20;
constexpr double kOnSurface = 1e-11;

}  // namespace

double ZeroSet::distance(const double* u, double* normal) const {
  const double value = polynomial_(u, normal);
  double squared = 0;
  for (std::size_t axis = 0; axis < widths_.size(); ++axis) {
    normal[axis] *= widths_[axis];
    squared += normal[axis] * normal[axis];
  }
  const double slope = std::sqrt(squared);
  for (std::size_t axis = 0; axis < widths_.size(); ++axis) {
    normal[axis] = slope > 0 ? normal[axis] * widths_[axis] / slope : 0;
  }
  return slope > 0 ? value / slope : std::copysign(HUGE_VAL, value);
}

bool ZeroSet::project(double* u, double* normal, const Box* box) const {
  for (int step = 0; step < kNewtonSteps; ++step) {
    const double away = distance(u, normal);
    if (std::abs(away) < kOnSurface) {
      return true;
    }
    if (!std::isfinite(away)) {
      return false;
    }
    for (std::size_t axis = 0; axis < widths_.size(); ++axis) {
      u[axis] -= std::clamp(away, -0.5, 0.5) * normal[axis];
    }
    // The last steps are free to leave the box, since along its walls they converge slowly.
    if (box != nullptr && step < kNewtonSteps - 5) {
      box->clamp(u);
    }
  }
  return false;
}

}  // namespace annr::detail::table
