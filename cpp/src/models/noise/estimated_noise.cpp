#include "models/noise/estimated_noise.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "kernels/fitting.h"

namespace annr::detail {
namespace {

// With fewer rows, and so many for each axis, any value may be f's.
constexpr std::size_t kFewestScreened = 16;
constexpr std::size_t kScreenedPerAxis = 4;

// A process with this share of a degree of freedom for each row sees no noise.
constexpr double kMostSignal = 0.9;

// The variance function is fitted to at most so many residuals. A third round changed nothing.
constexpr int kVarianceRounds = 2;
constexpr Index kMostResiduals = 2048;

// Detail that a fit misses looks like noise too. Taking it for noise blurs it, so the held-out
// residuals must not grow by more than this.
constexpr double kToleratedLoss = 1.03;

// What an ensemble's first process says of some of its rows.
struct Pilot {
  Forecast forecast;
  std::vector<double> predictions;
  std::vector<double> signal_shares;

  Pilot(const Ensemble& fit, const local::Rows& rows)
      : forecast(fit.forecast()), predictions(rows.values), signal_shares(fit.signal_shares()) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      predictions[row] -= fit.process_residual(row);
    }
  }
};

// The level of a typical value, given what the repeats have measured over all of theirs.
double typical_level(double measured, const local::Rows& plain, const local::Rows& weighted) {
  double freedom = 0;
  double shares = 0;
  for (std::size_t row = 0; row < plain.size(); ++row) {
    const double repeats = 1 / plain.noise_shares[row];
    freedom += repeats - 1;
    shares += (repeats - 1) * repeats * weighted.noise_shares[row];
  }
  return shares > 0 ? measured * std::sqrt(freedom / shares) : 0;
}

}  // namespace

std::unique_ptr<Ensemble> EstimatedNoise::fit(local::Rows& rows, Assumptions& assumptions,
                                              const Ensemble::Resources& resources) {
  auto fit = std::make_unique<Ensemble>(rows, assumptions, resources);
  const std::size_t count = rows.size();
  const auto is_noisy = [&] {
    const GaussianProcess* process = fit->process();
    return process != nullptr &&
           degrees_of_freedom(*process) <
               kMostSignal * static_cast<double>(process->observations().size());
  };
  if (count >= kFewestScreened + kScreenedPerAxis * rows.dimension && fit->process() != nullptr) {
    // An outlier among the repeats would spoil the level that they give.
    Assumptions unknown = assumptions;
    unknown.noise = 0;
    outliers_.emplace(rows, fit, unknown, resources);
    if (rows.size() < count) {
      assumptions.noise = 0;
    }
    if (is_noisy()) {
      fit_variance(rows, fit, assumptions, resources);
    }
  }
  fit->catch_up();
  return fit;
}

void EstimatedNoise::fit_variance(local::Rows& rows, std::unique_ptr<Ensemble>& fit,
                                  Assumptions& assumptions, const Ensemble::Resources& resources) {
  const local::Rows plain = rows;
  const Assumptions given = assumptions;
  const Index count = as_index(rows.size());
  const std::vector<Index> chosen = spread_rows(count, std::min(count, kMostResiduals));
  Pilot pilot(*fit, rows);
  const auto at_chosen = [&](const auto& residual) {
    Vector residuals(as_index(chosen.size()));
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      resources.workers.poll();
      residuals[as_index(i)] = std::abs(residual(as_size(chosen[i])));
    }
    return residuals;
  };
  const auto held_out = [&](Ensemble& ensemble) {
    ensemble.catch_up();
    return at_chosen([&](std::size_t row) { return ensemble.held_out_residual(row); });
  };
  const auto variance_of = [&](const Vector& residuals) {
    std::vector<VarianceFunction::Residual> scaled;
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      const std::size_t row = as_size(chosen[i]);
      const double noise = 1 - pilot.signal_shares[row];
      scaled.push_back({plain.point(row), pilot.predictions[row],
                        residuals[as_index(i)] * std::sqrt(noise / plain.noise_shares[row]),
                        noise});
    }
    return residuals.allFinite() ? VarianceFunction(scaled, assumptions) : VarianceFunction();
  };
  // The process's residuals cost nothing, but take a jump for noise.
  if (variance_of(at_chosen([&](std::size_t row) {
        return fit->process_residual(row);
      })).is_constant()) {
    return;
  }
  fit->catch_up();
  if (fit->noise() == 0) {
    return;
  }
  Vector residuals = held_out(*fit);
  const double most = kToleratedLoss * residuals.sum();
  for (int round = 0; round < kVarianceRounds; ++round) {
    VarianceFunction variance = variance_of(residuals);
    if (variance.is_constant()) {
      return;
    }
    local::Rows weighted = plain;
    for (std::size_t row = 0; row < plain.size(); ++row) {
      weighted.noise_shares[row] *= variance.share(plain.point(row), pilot.predictions[row]);
    }
    Assumptions varying = given;
    varying.noise = typical_level(given.noise, plain, weighted);

    auto next = std::make_unique<Ensemble>(weighted, varying, resources);
    if (next->process() == nullptr) {
      return;
    }
    Pilot next_pilot(*next, weighted);
    residuals = held_out(*next);
    if (!(residuals.sum() <= most)) {
      return;
    }
    forecast_ = std::move(pilot.forecast);
    pilot = std::move(next_pilot);
    variance_ = std::move(variance);
    rows = std::move(weighted);
    assumptions = varying;
    fit = std::move(next);
  }
}

OutlierTest::Verdict EstimatedNoise::judge(const double* point, double value, double noise_share,
                                           Ensemble& fit) {
  return outliers_ ? outliers_->judge(point, value, noise_share, fit) : OutlierTest::Verdict::Keep;
}

double EstimatedNoise::share(const double* point) const {
  return forecast_ ? share(point, forecast_->mean(point)) : 1;
}

}  // namespace annr::detail
