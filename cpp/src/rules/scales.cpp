#include "rules/scales.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

constexpr double kStep = 0.5;

}  // namespace

double Scales::growth(double from, double to) const {
  if (from == to) {
    return 0;
  }
  return log_ ? (to - from) / Sites::kHeightPerValue : std::log(to / from);
}

Scores Scales::adapt(std::size_t sites) {
  const std::size_t outputs = ranges_.outputs();
  const auto current = [&](std::size_t output) {
    return log_ ? ranges_.highest(output) : ranges_.width(output);
  };
  bool moved = scales_.size() != outputs;
  for (std::size_t output = 0; output < outputs && !moved; ++output) {
    moved = std::abs(growth(scales_[output], current(output))) > kStep;
  }
  if (moved) {
    scales_.resize(outputs);
    per_height_.resize(outputs);
    balance_.resize(outputs);
    for (std::size_t output = 0; output < outputs; ++output) {
      scales_[output] = current(output);
      const double unit = log_ ? Sites::kHeightPerValue : scales_[output];
      per_height_[output] = unit > 0 ? 1 / unit : 0;
    }
    common_ = *std::max_element(scales_.begin(), scales_.end());
  }

  // Ratings have mixed the outputs for good, so only walks can give them new weights.
  if (outputs > 1 && sites > balanced_sites_ + balanced_sites_ / 2) {
    bool tilted = false;
    for (std::size_t output = 0; output < outputs; ++output) {
      const double balance = growth(scales_[output], common_);
      tilted = tilted || std::abs(balance - balance_[output]) > 2 * kStep;
    }
    if (tilted) {
      for (std::size_t output = 0; output < outputs; ++output) {
        balance_[output] = growth(scales_[output], common_);
      }
      balanced_sites_ = sites;
      return Scores::NeedExploring;
    }
  }
  return moved ? Scores::NeedRescoring : Scores::Stand;
}

}  // namespace annr::detail
