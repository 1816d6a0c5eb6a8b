#include "space/domain/axes.h"

#include <algorithm>
#include <cmath>

#include "numeric/refuse.h"
#include "space/domain/axis_kind.h"
#include "space/domain/distribution_axis.h"

namespace annr::detail {
namespace {

// Up to here a double holds every integer, and every difference of two.
constexpr double kMaxInteger = 0x1p52;

bool is_whole(double x) { return x == std::floor(x); }

struct LinearKind final : AxisKind {};

struct LogKind final : AxisKind {
  void check(const Axis& axis) const override {
    if (axis.lower <= 0) {
      refuse("a logarithmic axis needs positive bounds, not ", axis.lower, " to ", axis.upper,
             "; give the values themselves, not their exponents");
    }
    AxisKind::check(axis);
  }
  double position(const Axis& axis, double x) const override {
    return std::log(x) - std::log(axis.lower);
  }
  double position_slope(const Axis& /*axis*/, double x) const override { return 1 / x; }
  double value_at(const Axis& axis, double position) const override {
    const double x = position > 0 ? std::exp(std::log(axis.lower) + position) : axis.lower;
    return std::clamp(x, axis.lower, axis.upper);
  }
  double extent(const Axis& axis) const override { return position(axis, axis.upper); }
};

struct PeriodicKind final : AxisKind {
  bool admits(const Axis& /*axis*/, double x) const override { return std::isfinite(x); }
  double wrapped(const Axis& axis, double x) const override {
    if (x >= axis.lower && x < axis.upper) {
      return x;
    }
    const double period = axis.upper - axis.lower;
    const double offset = std::fmod(x - axis.lower, period);
    const double inside = axis.lower + (offset < 0 ? offset + period : offset);
    return inside < axis.upper ? inside : axis.lower;
  }
  double position(const Axis& axis, double x) const override {
    return wrapped(axis, x) - axis.lower;
  }
  double value_at(const Axis& axis, double position) const override {
    return wrapped(axis, axis.lower + position);
  }
};

struct IntegerKind final : AxisKind {
  void check(const Axis& axis) const override {
    if (!is_whole(axis.lower) || !is_whole(axis.upper) || axis.lower > axis.upper ||
        std::max(-axis.lower, axis.upper) > kMaxInteger) {
      refuse("an integer axis needs whole bounds in order, within 2^52, not ", axis.lower, " to ",
             axis.upper);
    }
  }
  bool admits(const Axis& axis, double x) const override {
    return AxisKind::admits(axis, x) && is_whole(x);
  }
  double value_at(const Axis& axis, double position) const override {
    // Adding zero clears the sign of -0.
    return std::clamp(std::round(axis.lower + position) + 0.0, axis.lower, axis.upper);
  }
  double cell() const override { return 1; }
};

struct FixedKind final : AxisKind {
  void check(const Axis& axis) const override {
    if (axis.lower != axis.upper) {
      refuse("a fixed axis has one value, not ", axis.lower, " and ", axis.upper);
    }
  }
  double cell() const override { return 1; }
};

const AxisKind& kind_of(const Axis& axis) {
  static constexpr LinearKind kLinear{};
  static constexpr LogKind kLog{};
  static constexpr PeriodicKind kPeriodic{};
  static constexpr IntegerKind kInteger{};
  static constexpr FixedKind kFixed{};
  switch (axis.kind) {
    case Axis::Kind::Linear:
      return kLinear;
    case Axis::Kind::Log:
      return kLog;
    case Axis::Kind::Periodic:
      return kPeriodic;
    case Axis::Kind::Integer:
      return kInteger;
    case Axis::Kind::Fixed:
      return kFixed;
    case Axis::Kind::Distribution:
      return distribution_kind();
  }
  refuse("unknown kind of axis");
}

}  // namespace

void check_axis(const Axis& axis) {
  if (!std::isfinite(axis.upper - axis.lower)) {
    refuse("an axis needs finite bounds and a finite width, not ", axis.lower, " to ", axis.upper);
  }
  if ((axis.kind == Axis::Kind::Distribution) != (axis.table != nullptr)) {
    refuse("a distribution, and no other axis, must come from Axis::distribution");
  }
  kind_of(axis).check(axis);
}

bool is_same_axis(const Axis& first, const Axis& second) {
  return first.kind == second.kind && kind_of(first).is_same(first, second);
}

std::vector<std::size_t> free_axes(const Domain& domain) {
  std::vector<std::size_t> free;
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    if (is_free(domain.axes()[axis])) {
      free.push_back(axis);
    }
  }
  return free;
}

bool admits(const Axis& axis, double x) { return kind_of(axis).admits(axis, x); }
double wrapped(const Axis& axis, double x) { return kind_of(axis).wrapped(axis, x); }
double position(const Axis& axis, double x) { return kind_of(axis).position(axis, x); }
double position_slope(const Axis& axis, double x) { return kind_of(axis).position_slope(axis, x); }
double value_at(const Axis& axis, double position) {
  return kind_of(axis).value_at(axis, position);
}
double extent(const Axis& axis) { return kind_of(axis).extent(axis); }
double measure(const Axis& axis) { return kind_of(axis).measure(axis); }
double volume(const Axis& axis) { return kind_of(axis).volume(axis); }

double from_unit(const Axis& axis, double unit) {
  if (unit >= 1) {
    return axis.upper;
  }
  const AxisKind& kind = kind_of(axis);
  const double offset = unit * (kind.extent(axis) + kind.cell());
  return kind.value_at(axis, kind.cell() > 0 ? std::floor(offset) : offset);
}

double to_unit(const Axis& axis, double x) {
  const AxisKind& kind = kind_of(axis);
  return (kind.position(axis, x) + kind.cell() / 2) / (kind.extent(axis) + kind.cell());
}

double log_jacobian(const Axis& axis, double x) {
  const AxisKind& kind = kind_of(axis);
  return axis.table
             ? kind.log_density(axis, kind.position(axis, x))
             : std::log(kind.extent(axis) + kind.cell()) - std::log(kind.position_slope(axis, x));
}

double quantile(const Axis& axis, double probability) {
  return kind_of(axis).quantile(axis, probability);
}
double position_at_score(const Axis& axis, double score) {
  return kind_of(axis).position_at_score(axis, score);
}
double score_at(const Axis& axis, double position) {
  return kind_of(axis).score_at(axis, position);
}
double log_density(const Axis& axis, double position) {
  return kind_of(axis).log_density(axis, position);
}
std::array<double, 2> cut_tails(const Axis& axis) { return kind_of(axis).cut_tails(axis); }

}  // namespace annr::detail
