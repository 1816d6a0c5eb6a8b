#include "learner/roundings.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <numeric>

#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// Of an axis's length: three decimals on a unit axis pass. Any point is a rounding of 0.5 or of 0,
// so without this bound a user's own round points would settle others.
constexpr double kMaxShift = 1e-3;

// On a narrow axis, the last digit of an instrument, or of printf's "%f", moves a point further.
constexpr double kInstrumentDigits = 5;
constexpr double kPrintedStep = 1e-6;
// With fewer steps than this to the axis, such a number no longer tells points apart.
constexpr double kLeastSteps = 8;

// The unit of the last digit that an instrument shows of a number of this size.
double last_digit_of(double size) {
  return std::pow(10.0, std::ceil(std::log10(size)) - kInstrumentDigits);
}

double max_shift_on(const Axis& axis) {
  const double size = std::max(std::abs(axis.lower), std::abs(axis.upper));
  double most = kMaxShift;
  for (const double step : {last_digit_of(size), kPrintedStep}) {
    if (step * kLeastSteps <= measure(axis)) {
      most = std::max(most, step / measure(axis));
    }
  }
  return most;
}

// Whether `x` has no digit below the first decimal place that is at least `least`.
bool ends_at_place(double x, double least) {
  // A multiple of a higher place is a multiple of this one too.
  const double places = x / std::pow(10.0, std::ceil(std::log10(least)));
  // The slack is for the power, the division, and the reading of the decimal.
  const double slack = 4 * std::numeric_limits<double>::epsilon() * std::abs(places);
  return std::abs(places - std::round(places)) <= slack;
}

// Whether `rounded` is `exact` in single precision, or rounded or cut to some decimal place.
bool is_rounding(double rounded, double exact) {
  const double gap = std::abs(rounded - exact);
  return gap <= std::numeric_limits<float>::epsilon() * std::abs(exact) ||
         ends_at_place(rounded, gap);
}

// With no pending point as evidence, only a fine rounding to the nearest counts: 273 is a point of
// its own beside 273.15, and so is 1.00001 beside 1.
bool is_fine_rounding(double rounded, double exact) {
  const double gap = std::abs(rounded - exact);
  const bool fits_float = std::abs(exact) <= std::numeric_limits<float>::max();
  return (fits_float && rounded == static_cast<double>(static_cast<float>(exact))) ||
         (2 * gap <= std::max(last_digit_of(std::abs(exact)), kPrintedStep) &&
          ends_at_place(rounded, 2 * gap));
}

// On a logarithmic axis, the first thousandth may span many decades. Rounding or cutting a number
// to one digit changes it by less than this factor.
constexpr double kMaxRatio = 2;

bool may_round_to(const Axis& axis, double rounded, double exact) {
  const bool keeps_decade = rounded < kMaxRatio * exact && exact < kMaxRatio * rounded;
  return axis.kind != Axis::Kind::Integer && (axis.kind != Axis::Kind::Log || keeps_decade) &&
         is_rounding(rounded, exact);
}

}  // namespace

Roundings::Roundings(const Domain& domain, const Ledger& ledger)
    : axes_(domain.axes()), ledger_(ledger), max_shifts_(axes_.size()) {
  std::transform(axes_.begin(), axes_.end(), max_shifts_.begin(), max_shift_on);
}

std::vector<double> Roundings::settled() const {
  std::vector<double> points;
  for (const std::vector<double>& point : settled_) {
    points.insert(points.end(), point.begin(), point.end());
  }
  return points;
}

void Roundings::restore_bounds(double* point) const {
  for (std::size_t index = 0; index < axes_.size(); ++index) {
    const Axis& axis = axes_[index];
    const double x = point[index];
    const double bound = std::clamp(x, axis.lower, axis.upper);
    if (x != bound && std::abs(x - bound) <= max_shifts_[index] * measure(axis) &&
        may_round_to(axis, x, bound) && is_fine_rounding(x, bound)) {
      point[index] = bound;
    }
  }
}

// The mean of the coordinates on unit axes, which rounding moves by at most that of max_shifts_.
double Roundings::key_of(const double* point) const {
  double sum = 0;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    sum += (point[axis] - axes_[axis].lower) / measure(axes_[axis]);
  }
  return sum / static_cast<double>(axes_.size());
}

// The largest change of a coordinate, as a share of its axis; infinite if one is no rounding.
double Roundings::shift(const double* rounded, const double* original) const {
  double largest = 0;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    const double share = std::abs(rounded[axis] - original[axis]) / measure(axes_[axis]);
    if (share > 0 &&
        (share > max_shifts_[axis] || !may_round_to(axes_[axis], rounded[axis], original[axis]))) {
      return HUGE_VAL;
    }
    largest = std::max(largest, share);
  }
  return largest;
}

void Roundings::catch_up() {
  for (; seen_ < ledger_.size(); ++seen_) {
    if (const auto id = static_cast<PointId>(seen_); ledger_.status(id) == Status::Pending) {
      pending_.emplace(key_of(ledger_.point(id)), id);
    }
  }
  if (pending_.size() > 2 * ledger_.count(Status::Pending)) {
    for (auto entry = pending_.begin(); entry != pending_.end();) {
      entry = ledger_.status(entry->second) == Status::Pending ? std::next(entry)
                                                               : pending_.erase(entry);
    }
  }
}

PointId Roundings::original_of(const double* point) {
  if (ledger_.count(Status::Pending) == 0) {
    return kNoPoint;
  }
  catch_up();
  const double key = key_of(point);
  PointId nearest = kNoPoint;
  double least = HUGE_VAL;
  const double window = std::accumulate(max_shifts_.begin(), max_shifts_.end(), 0.0) /
                        static_cast<double>(axes_.size());
  const auto end = pending_.upper_bound(key + window);
  for (auto entry = pending_.lower_bound(key - window); entry != end; ++entry) {
    const PointId id = entry->second;
    const double moved =
        ledger_.status(id) == Status::Pending ? shift(point, ledger_.point(id)) : HUGE_VAL;
    if (moved < least) {
      least = moved;
      nearest = id;
    }
  }
  return nearest;
}

}  // namespace annr::detail
