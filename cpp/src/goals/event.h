#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>

namespace annr::detail {

// Writes one value for each working point, and its deviation unless those are null.
using Response = std::function<void(const double* points, std::size_t count, double* values,
                                    double* deviations)>;

// That a value lies strictly between two levels, either of which may be infinite; or that it does
// not.
struct Event {
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  bool is_negated = false;

  bool holds(double value) const {
    return ((value > lower || lower == -HUGE_VAL) && value < upper) != is_negated;
  }

  // How far the value is inside the event; negative outside.
  double margin(double value) const {
    const double inside = std::min(lower == -HUGE_VAL ? HUGE_VAL : value - lower,
                                   upper == HUGE_VAL ? HUGE_VAL : upper - value);
    return is_negated ? -inside : inside;
  }

  // The logarithm of the chance that the truth is on the other side than a prediction. The tail is
  // logistic, since a model's errors are not as thin-tailed as normal ones.
  double log_doubt(double value, double deviation) const {
    constexpr double kLogisticSlope = 1.7;  // Matches the normal distribution within 0.01.
    constexpr double kCertain = 1e12;
    const double ratio = kLogisticSlope * std::abs(margin(value)) / deviation;
    const double logit = ratio < kCertain ? ratio : kCertain;
    return -logit - std::log1p(std::exp(-logit));
  }
};

}  // namespace annr::detail
