#include "space/domain/axes.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numeric/refuse.h"

namespace annr::detail {
namespace {

using Kind = Axis::Kind;

// Up to here a double holds every integer, and every difference of two.
constexpr double kMaxInteger = 0x1p52;

bool is_whole(double x) { return x == std::floor(x); }

}  // namespace

void check_axis(const Axis& axis) {
  const auto [kind, lower, upper] = axis;
  if (!std::isfinite(upper - lower)) {
    refuse("an axis needs finite bounds and a finite width, not ", lower, " to ", upper);
  }
  if (kind == Kind::Fixed) {
    if (lower != upper) {
      refuse("a fixed axis has one value, not ", lower, " and ", upper);
    }
  } else if (kind == Kind::Integer) {
    if (!is_whole(lower) || !is_whole(upper) || lower > upper ||
        std::max(-lower, upper) > kMaxInteger) {
      refuse("an integer axis needs whole bounds in order, within 2^52, not ", lower, " to ",
             upper);
    }
  } else if (kind == Kind::Log && lower <= 0) {
    refuse("a logarithmic axis needs positive bounds, not ", lower, " to ", upper,
           "; give the values themselves, not their exponents");
  } else if (!(extent(axis) >= std::numeric_limits<double>::min())) {
    refuse("the bounds are ", lower > upper ? "reversed" : "equal, or too close", ": lower (",
           lower, ") must be below upper (", upper, ")");
  }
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

bool admits(const Axis& axis, double x) {
  if (axis.kind == Kind::Periodic) {
    return std::isfinite(x);
  }
  return x >= axis.lower && x <= axis.upper && (axis.kind != Kind::Integer || is_whole(x));
}

double wrapped(const Axis& axis, double x) {
  if (axis.kind != Kind::Periodic || (x >= axis.lower && x < axis.upper)) {
    return x;
  }
  const double period = axis.upper - axis.lower;
  const double offset = std::fmod(x - axis.lower, period);
  const double inside = axis.lower + (offset < 0 ? offset + period : offset);
  return inside < axis.upper ? inside : axis.lower;
}

double position(const Axis& axis, double x) {
  return axis.kind == Kind::Log ? std::log(x) - std::log(axis.lower)
                                : wrapped(axis, x) - axis.lower;
}

double position_slope(const Axis& axis, double x) { return axis.kind == Kind::Log ? 1 / x : 1; }

double value_at(const Axis& axis, double position) {
  double x = axis.lower + position;
  if (axis.kind == Kind::Periodic) {
    return wrapped(axis, x);
  }
  if (axis.kind == Kind::Log) {
    x = position > 0 ? std::exp(std::log(axis.lower) + position) : axis.lower;
  } else if (axis.kind == Kind::Integer) {
    x = std::round(x) + 0.0;  // Adding zero clears the sign of -0.
  }
  return std::clamp(x, axis.lower, axis.upper);
}

double extent(const Axis& axis) {
  return axis.kind == Kind::Log ? position(axis, axis.upper) : axis.upper - axis.lower;
}

double from_unit(const Axis& axis, double unit) {
  if (unit >= 1) {
    return axis.upper;
  }
  if (axis.kind == Kind::Log) {
    return value_at(axis, unit * extent(axis));
  }
  const double offset = unit * measure(axis);
  return value_at(axis, axis.kind == Kind::Integer ? std::floor(offset) : offset);
}

double to_unit(const Axis& axis, double x) {
  if (axis.kind == Kind::Log) {
    return position(axis, x) / extent(axis);
  }
  const bool has_cells = axis.kind == Kind::Integer || axis.kind == Kind::Fixed;
  return (position(axis, x) + (has_cells ? 0.5 : 0)) / measure(axis);
}

double log_jacobian(const Axis& axis, double x) {
  return axis.kind == Kind::Log ? std::log(x) + std::log(extent(axis)) : std::log(measure(axis));
}

double measure(const Axis& axis) {
  const bool counts = axis.kind == Kind::Integer || axis.kind == Kind::Fixed;
  return axis.upper - axis.lower + (counts ? 1 : 0);
}

}  // namespace annr::detail
