#include "data/values.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numeric/refuse.h"

namespace annr::detail {

bool Values::valid(const double* row, std::size_t outputs) const {
  return std::all_of(row, row + outputs, [&](double value) {
    return std::isfinite(value) || (settings_.log && value < 0);
  });
}

void Values::check(const double* rows, std::size_t count, std::size_t outputs) const {
  if (count > 0 && outputs == 0) {
    refuse("each point needs at least one value");
  }
  for (const double* row = rows; row < rows + count * outputs; row += outputs) {
    if (!valid(row, outputs)) {
      continue;
    }
    if (samples_.outputs > 0 && outputs != samples_.outputs) {
      refuse("got ", outputs, " values for a point, but earlier points have ", samples_.outputs);
    }
    if (settings_.labels && outputs > 1) {
      refuse("a point has one label, not ", outputs);
    }
    if (settings_.labels && *row != std::floor(*row)) {
      refuse("a label that is a number must be whole, not ", *row);
    }
    if (const double least = *std::min_element(row, row + outputs);
        settings_.relative && least <= 0) {
      refuse("relative needs positive values, but got ", least,
             "; add a floor to f, or return NaN where it has no value");
    }
  }
}

double Values::to_working(double value) {
  if (settings_.labels) {
    const auto [entry, is_new] = class_numbers_.try_emplace(value, labels_.size());
    if (is_new) {
      labels_.push_back(value);
    }
    return static_cast<double>(entry->second);
  }
  if (settings_.relative) {
    return std::log(value);
  }
  if (settings_.log && value <= kImpossibleLog && std::isfinite(value)) {
    has_impossible_ = true;
    return -HUGE_VAL;
  }
  return value;
}

void Values::append(const double* row, std::size_t outputs) {
  told_.insert(told_.end(), row, row + outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    samples_.values.push_back(to_working(row[output]));
  }
  samples_.outputs = outputs;
  samples_.scatter.resize(outputs);
  samples_.repeats.push_back(1);
}

bool Values::tell_again(std::size_t sample, const double* row) {
  const std::size_t outputs = samples_.outputs;
  double* told = &told_[sample * outputs];
  double* working = &samples_.values[sample * outputs];
  if (!settings_.noisy() && std::equal(row, row + outputs, told)) {
    return false;
  }
  // The newest value's weight in the mean.
  const double weight = settings_.noisy() ? 1.0 / ++samples_.repeats[sample] : 1;
  for (std::size_t output = 0; output < outputs; ++output) {
    // Welford's update of the squared deviations.
    const double deviation = to_working(row[output]) - working[output];
    if (const double square = (1 - weight) * deviation * deviation; std::isfinite(square)) {
      samples_.scatter[output] += square;
    }
    if (told[output] != row[output]) {
      told[output] = weight == 1 ? row[output] : (1 - weight) * told[output] + weight * row[output];
    }
    working[output] = to_working(told[output]);
  }
  return true;
}

void Values::to_user(std::size_t size, double* values, double* deviations) const {
  using Limits = std::numeric_limits<double>;
  for (std::size_t i = 0; settings_.labels && i < size; ++i) {
    values[i] = labels_.at(static_cast<std::size_t>(values[i]));
  }
  for (std::size_t i = 0; settings_.relative && i < size; ++i) {
    values[i] = std::clamp(std::exp(values[i]), Limits::denorm_min(), Limits::max());
    if (deviations != nullptr) {
      // Two of these reach the upper end of the logarithm's band, which is the farther one.
      deviations[i] = values[i] * std::expm1(2 * deviations[i]) / 2;
    }
  }
}

}  // namespace annr::detail
