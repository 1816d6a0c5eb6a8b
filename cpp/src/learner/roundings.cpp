#include "learner/roundings.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

#include "domain/axes.h"

namespace annr::detail {
namespace {

// Of an axis's length: three decimals on a unit axis pass. Any point is a rounding of 0.5 or of 0,
// so without this bound a user's own round points would settle others.
constexpr double kMaxShift = 1e-3;

// Whether `rounded` is `exact` in single precision, or rounded or cut to some decimal place.
bool is_rounding(double rounded, double exact) {
  const double gap = std::abs(rounded - exact);
  if (gap <= std::numeric_limits<float>::epsilon() * std::abs(exact)) {
    return true;
  }
  // A multiple of a higher place is a multiple of this one too.
  const double places = rounded / std::pow(10.0, std::ceil(std::log10(gap)));
  // The slack is for the power, the division, and the reading of the decimal.
  const double slack = 4 * std::numeric_limits<double>::epsilon() * std::abs(places);
  return std::abs(places - std::round(places)) <= slack;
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

// The mean of the coordinates on unit axes, which rounding moves by at most kMaxShift.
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
        (share > kMaxShift || !may_round_to(axes_[axis], rounded[axis], original[axis]))) {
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
  const auto end = pending_.upper_bound(key + kMaxShift);
  for (auto entry = pending_.lower_bound(key - kMaxShift); entry != end; ++entry) {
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
