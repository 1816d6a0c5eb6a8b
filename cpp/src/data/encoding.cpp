#include "data/encoding.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace annr::detail {

double Encoding::to_working(std::size_t output, double value) {
  if (settings_->labels) {
    const auto [entry, is_new] = class_numbers_.try_emplace(value, labels_.size());
    if (is_new) {
      labels_.push_back(value);
    }
    return static_cast<double>(entry->second);
  }
  if (settings_->log && value <= kImpossibleLog && std::isfinite(value)) {
    has_impossible_ = true;
    return -HUGE_VAL;
  }
  return is_relative(output) ? std::log(value) : value;
}

double Encoding::to_user(std::size_t output, double working) const {
  using Limits = std::numeric_limits<double>;
  if (settings_->labels) {
    return labels_.at(static_cast<std::size_t>(working));
  }
  return is_relative(output) ? std::clamp(std::exp(working), Limits::denorm_min(), Limits::max())
                             : working;
}

double Encoding::deviation_to_user(std::size_t output, double value,
                                   double working_deviation) const {
  // Two of these reach the upper end of the logarithm's band, which is the farther one.
  return is_relative(output) ? value * std::expm1(2 * working_deviation) / 2 : working_deviation;
}

std::vector<double> Encoding::told_deviations(const Samples& samples,
                                              const std::vector<double>& told) const {
  std::vector<double> deviations = samples.deviations;
  deviations.resize(told.size(), NAN);
  for (std::size_t i = 0; i < told.size(); ++i) {
    deviations[i] *= is_relative(i % samples.outputs) ? told[i] : 1;
  }
  return deviations;
}

}  // namespace annr::detail
