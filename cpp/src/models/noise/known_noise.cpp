#include "models/noise/known_noise.h"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

#include "data/samples.h"
#include "kernels/fitting.h"
#include "models/noise/condensing.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// A value with so large a share has no weight left, and a larger one would cost the others digits.
constexpr double kLargestShare = 1e12;

// Useless values reach this sum about once in 100 times.
constexpr double kLeastEvidence = 8;

// A loss shows only in part at the precise values, since their own noise hides it.
constexpr double kLossFactor = 2;

constexpr Index kJudgedRows = 128;

std::vector<std::size_t> all_of(std::vector<std::size_t> rows) {
  std::iota(rows.begin(), rows.end(), std::size_t{0});
  return rows;
}

double typical_residual(const Ensemble& fit, const std::vector<std::size_t>& rows) {
  std::vector<double> sizes;
  const Index count = as_index(rows.size());
  for (const Index i : spread_rows(count, std::min(count, kJudgedRows))) {
    sizes.push_back(std::abs(fit.held_out_residual(rows[as_size(i)])));
  }
  return upper_median(std::move(sizes));
}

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
  double gain = 0;  // In the mean absolute error.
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
      gain += (std::abs(a) - std::abs(b)) * deviations[row] / static_cast<double>(rough.size());
    }
  }
  if (evidence >= std::max(kLeastEvidence, std::sqrt(variance))) {
    std::unique_ptr<Ensemble> together = fit_weighted(rows, deviations, assumptions, resources);
    // Squares favour a fit that trades a few large errors for many small ones.
    if (together->size() < rows.size() || alone->size() < precise.size() ||
        gain > kLossFactor * (typical_residual(*together, precise) -
                              typical_residual(*alone, all_of(precise)))) {
      return together;
    }
  }
  *this = without;
  roughest_ = std::min(roughest_, threshold);
  return alone;
}

}  // namespace annr::detail
