#include "space/domain/axis_kind.h"

#include <algorithm>
#include <limits>

#include "numeric/normal.h"
#include "numeric/normal_quantile.h"
#include "numeric/refuse.h"
#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// A point on a wall gets the score of one this far inside, which is as far as distributions go.
constexpr double kLeastShareOfAxis = 1e-12;

}  // namespace

void AxisKind::check(const Axis& axis) const {
  if (!(extent(axis) >= std::numeric_limits<double>::min())) {
    refuse("the bounds are ", axis.lower > axis.upper ? "reversed" : "equal, or too close",
           ": lower (", axis.lower, ") must be below upper (", axis.upper, ")");
  }
}

bool AxisKind::is_same(const Axis& first, const Axis& second) const {
  return first.lower == second.lower && first.upper == second.upper;
}

bool AxisKind::admits(const Axis& axis, double x) const {
  return x >= axis.lower && x <= axis.upper;
}

double AxisKind::wrapped(const Axis& /*axis*/, double x) const { return x; }

double AxisKind::position(const Axis& axis, double x) const { return x - axis.lower; }

double AxisKind::position_slope(const Axis& /*axis*/, double /*x*/) const { return 1; }

double AxisKind::value_at(const Axis& axis, double position) const {
  return std::clamp(axis.lower + position, axis.lower, axis.upper);
}

double AxisKind::extent(const Axis& axis) const { return axis.upper - axis.lower; }

double AxisKind::measure(const Axis& axis) const { return axis.upper - axis.lower + cell(); }

double AxisKind::volume(const Axis& axis) const { return measure(axis); }

double AxisKind::quantile(const Axis& axis, double probability) const {
  return from_unit(axis, probability);
}

double AxisKind::position_at_score(const Axis& axis, double score) const {
  return cell() > 0 ? position(axis, from_unit(axis, normal_cdf(score)))
                    : normal_cdf(score) * extent(axis);
}

double AxisKind::score_at(const Axis& axis, double position) const {
  const double share = (position + cell() / 2) / (extent(axis) + cell());
  return normal_quantile(std::clamp(share, kLeastShareOfAxis, 1 - kLeastShareOfAxis));
}

double AxisKind::log_density(const Axis& /*axis*/, double /*position*/) const { return 0; }

std::array<double, 2> AxisKind::cut_tails(const Axis& /*axis*/) const { return {0, 0}; }

}  // namespace annr::detail
