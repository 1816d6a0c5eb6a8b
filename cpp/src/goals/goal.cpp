#include "goals/goal.h"

#include <algorithm>

namespace annr::detail {
namespace {

// The factor by which the values' range, or a density's peak, grows at a discovery.
constexpr double kDiscovery = 1.5;

// The mean size of a normal error, in deviations. An error that is all known bias, as the nearest
// predictor's nearly is, has the second.
constexpr double kMeanMiss = 0.8;
constexpr double kLargestMeanMiss = 2;

// Error bars that fail by this factor no longer say how the samples' errors relate to the domain's.
constexpr double kRefuted = 5;

// Samples test a model fully if their mean deviation is this share of that over the domain.
constexpr double kTellingShare = 0.3;
constexpr std::size_t kTestProbes = 512;

// Of each output.
std::vector<double> mean_deviations(const Model& model, const Frame& frame) {
  Random random(0);
  const Probes probes(model.samples(), frame, kTestProbes, random);
  std::vector<double> means(model.samples().outputs);
  std::vector<double> values(probes.size() * means.size());
  std::vector<double> deviations(values.size());
  model.predict(probes.points.data(), probes.size(), values.data(), deviations.data());
  for (std::size_t at = 0; at < deviations.size(); ++at) {
    means[at % means.size()] += probes.weights[at / means.size()] * deviations[at];
  }
  return means;
}

}  // namespace

Probes Goal::probes(const Model& model, std::size_t count, Random& random) const {
  return {model.samples(), frame_, count, random};
}

std::vector<double> Goal::confirmed_error(const Model& model, const Samples& later) const {
  std::vector<double> errors = error(model);
  const std::vector<double> noise = model.noise();
  const std::vector<double> mean_errors = is_local() ? model.estimate_error() : errors;
  const std::vector<double> typical = mean_deviations(model, frame_);
  std::vector<double> values(later.values.size());
  std::vector<double> deviations(values.size());
  model.predict(later.points.data(), later.size(), values.data(), deviations.data());
  for (std::size_t output = 0; output < errors.size(); ++output) {
    const double per_deviation =
        std::min(std::max(kMeanMiss, mean_errors[output] / typical[output]), kLargestMeanMiss);
    double missed = 0;
    double expected = 0;
    double mean_deviation = 0;
    for (std::size_t row = 0; row < later.size(); ++row) {
      const std::size_t at = row * later.outputs + output;
      const double own = later.deviation(row, output);
      missed += std::abs(later.values[at] - values[at]);
      expected += std::hypot(per_deviation * deviations[at],
                             kMeanMiss * (std::isnan(own) ? noise[output] : own));
      mean_deviation += deviations[at] / static_cast<double>(later.size());
    }
    // With no error to speak of, either ratio is one of roundings, or NaN.
    const double untested = is_local() ? 0 : kTellingShare * typical[output] / mean_deviation;
    errors[output] *= errors[output] > 0 ? std::max({1.0, missed / expected, untested}) : 1;
    if (!is_local() && missed > kRefuted * expected) {
      errors[output] = std::max(errors[output], missed / static_cast<double>(later.size()));
    }
  }
  return errors;
}

bool Goal::is_discovery(const Span& before, const Span& now, double target) const {
  return now.width() > std::max(target, kDiscovery * before.width());
}

// While the density is zero at every point, all of it is still to be discovered.
bool DensityGoal::is_discovery(const Span& before, const Span& now, double /*target*/) const {
  return now.high == -HUGE_VAL || now.high > before.high + std::log(kDiscovery);
}

// Classes are numbered as they are found.
bool BordersGoal::is_discovery(const Span& before, const Span& now, double /*target*/) const {
  return now.high != before.high;
}

}  // namespace annr::detail
