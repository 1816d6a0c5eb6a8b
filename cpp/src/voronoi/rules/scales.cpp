#include "voronoi/rules/scales.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/noise_level.h"
#include "data/significance.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// A scale may be off by this much in its logarithm: a factor of 1.6 in a score moves a hole's
// radius by a quarter in 2-D, and less above.
constexpr double kStep = 0.5;

// A cell's cost grows with the guides, and with this many they take about half of it.
constexpr std::size_t kMaxGuides = 24;

// Passes over all sites wait until there are half as many again, which keeps their cost in
// proportion to the run's.
bool is_due(std::size_t sites, std::size_t at_last_pass) {
  return sites > at_last_pass + at_last_pass / 2;
}

}  // namespace

double Scales::current_scale(std::size_t output) const {
  const double width = sites_.ranges.width(output);
  if (settings_.labels) {
    return width > 0 ? 1 : 0;
  }
  return settings_.log ? sites_.ranges.highest(output) : width;
}

double Scales::growth(double from, double to) const {
  if (from == to) {
    return 0;
  }
  return settings_.log ? (to - from) / Sites::kHeightPerValue : std::log(to / from);
}

double Scales::noise() const {
  double variance = 0;
  for (std::size_t i = 0; i < guides_.size() && !noise_.empty(); ++i) {
    variance += power(noise_[guides_[i]] * per_height_[guides_[i]], 2);
  }
  return std::sqrt(variance);
}

// A scale shrinks only when a wrong value is put right, which had drowned all ratings and
// residuals.
Scores Scales::follow_ranges() {
  const std::size_t outputs = sites_.ranges.outputs();
  bool grew = scales_.size() != outputs;
  bool shrank = false;
  for (std::size_t output = 0; output < scales_.size(); ++output) {
    const double change = growth(scales_[output], current_scale(output));
    grew = grew || change > kStep;
    shrank = shrank || change < -kStep;
  }
  if (!grew && !shrank) {
    return Scores::Stand;
  }
  scales_.resize(outputs);
  per_height_.resize(outputs);
  balance_.resize(outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    scales_[output] = current_scale(output);
    const double unit = settings_.log ? Sites::kHeightPerValue : scales_[output];
    per_height_[output] = unit > 0 ? 1 / unit : 0;
  }
  common_ = *std::max_element(scales_.begin(), scales_.end());
  return shrank ? Scores::NeedExploring : Scores::NeedRescoring;
}

// Returns whether the guides or their noise have changed.
bool Scales::review_outputs() {
  Samples samples = sites_.known_samples(settings_.log);
  std::vector<std::size_t> guides = representative_outputs(samples, kMaxGuides);
  bool changed = guides != guides_;
  guides_ = std::move(guides);
  if (settings_.noisy()) {
    for (std::size_t output = 0; output < samples.outputs; ++output) {
      const OutputOptions given = settings_.output(output);
      samples.noise.push_back({given.noise * Sites::kHeightPerValue, given.estimates_noise});
    }
    const double before = noise();
    noise_ = noise_levels(samples);
    changed = changed || (settings_.any_estimated() && noise() != before &&
                          std::abs(std::log(noise() / before)) > kStep);
  }
  reviewed_sites_ = sites_.size();
  return changed;
}

// Ratings have mixed the guides for good, so only walks can give them new weights.
bool Scales::rebalance() {
  const auto tilted = [&](std::size_t output) {
    return std::abs(growth(scales_[output], common_) - balance_[output]) > 2 * kStep;
  };
  if (scales_.size() < 2 || !is_due(sites_.size(), balanced_sites_) ||
      std::none_of(guides_.begin(), guides_.end(), tilted)) {
    return false;
  }
  for (std::size_t output = 0; output < scales_.size(); ++output) {
    balance_[output] = growth(scales_[output], common_);
  }
  balanced_sites_ = sites_.size();
  return true;
}

Scores Scales::adapt() {
  const Scores scores = follow_ranges();
  const std::size_t outputs = scales_.size();
  // A logarithm may stop being constant while its highest value stays.
  const bool first_difference = std::exchange(constant_, sites_.ranges.constant()) && !constant_;
  const bool moved = scores == Scores::NeedExploring || first_difference ||
                     (scores == Scores::NeedRescoring && outputs <= kMaxGuides);
  const bool unsettled = outputs > 0 && (guides_.size() < outputs || settings_.any_estimated());
  const bool changed =
      (moved || (unsettled && is_due(sites_.size(), reviewed_sites_))) && review_outputs();
  return rebalance() || changed ? Scores::NeedExploring : scores;
}

}  // namespace annr::detail
