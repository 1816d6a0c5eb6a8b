#include "predict/value_scale.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace annr::detail {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

// Depths well below this, which hold all the mass, are fitted as they are.
constexpr double kKnee = 20;

}  // namespace

ValueScale::ValueScale(const Samples& samples, std::size_t output)
    : log_(samples.log), top_(-kLargest) {
  double bottom = kLargest;
  for (std::size_t row = 0; row < samples.size(); ++row) {
    top_ = std::max(top_, samples.value(row)[output]);
    bottom = std::min(bottom, samples.value(row)[output]);
  }
  if (!log_) {
    std::frexp(top_ / 2 - bottom / 2, &exponent_);
  }
}

double ValueScale::encode(double value) const {
  return log_ ? std::asinh(value / kKnee - top_ / kKnee) : std::ldexp(value, -exponent_);
}

double ValueScale::span(double fitted) const {
  return log_ ? kKnee * fitted : std::ldexp(fitted, exponent_);
}

double ValueScale::decode(double fitted) const {
  if (std::isinf(fitted)) {
    return fitted;
  }
  const double value = log_ ? top_ + kKnee * std::sinh(fitted) : std::ldexp(fitted, exponent_);
  return std::clamp(value, -kLargest, kLargest);
}

}  // namespace annr::detail
