#include "models/noise/known_noise.h"

#include <algorithm>
#include <cstddef>
#include <utility>

#include "data/samples.h"
#include "models/noise/condensing.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// A value with so large a share has no weight left, and a larger one would cost the others digits.
constexpr double kLargestShare = 1e12;

// Useless values reach this sum about once in 100 times.
constexpr double kLeastEvidence = 8;

}  // namespace

double KnownNoise::share(double deviation) const {
  return level_ > 0 ? std::min(std::pow(deviation / level_, 2), kLargestShare) : 1;
}

std::unique_ptr<Ensemble> KnownNoise::fit_weighted(local::Rows rows,
                                                   const std::vector<double>& deviations,
                                                   Assumptions assumptions,
                                                   const Ensemble::Resources& resources) {
  level_ = assumptions.noise = typical_deviation(deviations);
  assumptions.noisy = level_ > 0;
  std::transform(deviations.begin(), deviations.end(), rows.noise_shares.begin(),
                 [&](double deviation) { return share(deviation); });
  return condense(std::make_unique<Ensemble>(rows, assumptions, resources), rows, assumptions,
                  resources);
}

std::unique_ptr<Ensemble> KnownNoise::fit(local::Rows rows, const std::vector<double>& deviations,
                                          const Assumptions& assumptions,
                                          const Ensemble::Resources& resources) {
  const double threshold = rough_threshold(deviations);
  std::vector<std::size_t> precise;
  std::vector<std::size_t> rough;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    (deviations[row] <= threshold ? precise : rough).push_back(row);
  }
  if (rough.empty()) {
    return fit_weighted(std::move(rows), deviations, assumptions, resources);
  }
  KnownNoise without;
  std::unique_ptr<Ensemble> alone =
      without.fit(rows.subset(precise), take_rows(deviations, 1, precise), assumptions, resources);
  double evidence = 0;
  double variance = 0;
  for (std::size_t fold = 0; fold < 2; ++fold) {
    std::vector<std::size_t> training = precise;
    std::vector<std::size_t> held_out;
    for (std::size_t i = 0; i < rough.size(); ++i) {
      ((mix(i / 2) + i) % 2 == fold ? held_out : training).push_back(rough[i]);
    }
    std::sort(training.begin(), training.end());
    const std::unique_ptr<Ensemble> together = fit_weighted(
        rows.subset(training), take_rows(deviations, 1, training), assumptions, resources);
    Ensemble::Scratch scratch;
    Ensemble::Scratch other;
    for (const std::size_t row : held_out) {
      resources.workers.poll();
      const double a =
          (rows.values[row] - alone->value(rows.point(row), scratch)) / deviations[row];
      const double b =
          (rows.values[row] - together->value(rows.point(row), other)) / deviations[row];
      evidence += a * a - b * b;
      variance += 4 * (a - b) * (a - b);
    }
  }
  if (evidence >= std::max(kLeastEvidence, std::sqrt(variance))) {
    return fit_weighted(std::move(rows), deviations, assumptions, resources);
  }
  *this = without;
  roughest_ = std::min(roughest_, threshold);
  return alone;
}

}  // namespace annr::detail
