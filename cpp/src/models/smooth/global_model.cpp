#include "models/smooth/global_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/fitting.h"
#include "kernels/sparse_polynomial.h"
#include "numeric/ablation.h"
#include "numeric/call_scope.h"

namespace annr::detail {
namespace {

// The first fit takes a fifth of a second at most. Beyond the second size a step costs a second
// and changes the settings little; at the third a factorisation does, and 26 MB.
constexpr std::size_t kFirstSize = 512;
constexpr std::size_t kTunedSize = 1280;
constexpr std::size_t kLargestSize = 2560;
constexpr int kSteps = 5;

// A blend still gains from a model that errs this many times more on the whole.
constexpr double kWorthBlending = 4;

// A polynomial that costs this much more for each value than the plain process is still tried as
// its trend. Together they have been seen to make up for 0.45.
constexpr double kTrendMargin = 0.45;

// Of the range. A polynomial with so small a term is a series, whose last terms the search has
// taken for rounding; they have the second size.
constexpr double kTailWeight = 1e-9;
constexpr double kTermsLeftOut = 5e-13;

// Predictions may leave the range of the values by this share of it, or, if that is more, by the
// second share over the relative error: products and tails go far beyond their samples.
constexpr double kOvershoot = 0.5;
constexpr double kTrustedError = 0.02;

// Enough residuals to average out luck, and few enough to follow where f gets harder.
constexpr std::size_t kJudges = 16;
constexpr double kOverallShare = 0.1;

// A residual speaks fully for places whose variance is up to its own over this share.
constexpr double kRelevantShare = 0.1;

// The settings were fitted to the held-out values too. So residuals are too small, by about this
// share over the number of values for each axis.
constexpr double kOptimismPerAxis = 2.5;

std::vector<Index> rows_between(std::size_t first, std::size_t end) {
  std::vector<Index> rows(end - first);
  std::iota(rows.begin(), rows.end(), as_index(first));
  return rows;
}

// Any share of the rows may be constant, so one that differs is kept.
std::vector<Index> varied_rows(const local::Rows& rows, std::size_t count, std::size_t size) {
  std::vector<Index> chosen = spread_rows(as_index(count), as_index(size));
  const auto differs = [&](Index row) {
    return rows.values[as_size(row)] != rows.values[as_size(chosen[0])];
  };
  if (std::none_of(chosen.begin(), chosen.end(), differs)) {
    for (chosen[1] = 0; !differs(chosen[1]);) {
      ++chosen[1];
    }
    std::sort(chosen.begin(), chosen.end());
  }
  return chosen;
}

double mean_residual(const GaussianProcess& process, double lowest, double highest) {
  const Vector& values = process.observations().values;
  const double room = highest - lowest;
  double sum = 0;
  for (Index row = 0; row < values.size(); ++row) {
    const double miss = std::abs(values[row] - process.held_out(row));
    sum += miss < room ? miss : room;
  }
  return sum / static_cast<double>(values.size());
}

// With a sparse polynomial as its trend, if that makes for a shorter description of the values.
GaussianProcess fit_with_best_trend(const Observations& observations,
                                    const Assumptions& assumptions, const Workers& workers) {
  GaussianProcess plain = fit_gaussian_process(observations, assumptions, workers);
  if (assumptions.sceptical || !uses(Part::Polynomial)) {
    return plain;
  }
  const double useful = plain.cost() + kTrendMargin * static_cast<double>(observations.size());
  const SparsePolynomial polynomial = fit_sparse_polynomial(observations, assumptions, useful);
  if (!(polynomial.cost < useful)) {
    return plain;
  }
  Assumptions with_trend = assumptions;
  with_trend.basis = polynomial.basis;
  GaussianProcess both = fit_gaussian_process(observations, with_trend, workers);
  const double cost = both.cost() + cost_of_terms(*polynomial.basis, both.trend_weights(),
                                                  assumptions.lower.size());
  return std::move(cost < plain.cost() ? both : plain);
}

}  // namespace

GlobalModel::GlobalModel(const local::Rows& rows, std::size_t count, const Assumptions& assumptions,
                         const Workers& workers)
    : rows_(rows),
      count_(count),
      process_(fit_with_best_trend(spread(std::min(count, kFirstSize)), assumptions, workers)) {
  process_.hold_out();
  hold_out();
}

Observations GlobalModel::observe(const std::vector<Index>& rows) const {
  const Index size = as_index(rows.size());
  Observations result{Table(size, as_index(rows_.dimension)), Vector(size), Vector(size), {}};
  for (Index i = 0; i < size; ++i) {
    const std::size_t row = as_size(rows[as_size(i)]);
    std::copy_n(rows_.point(row), rows_.dimension, &result.points(i, 0));
    result.values[i] = rows_.values[row];
    result.noise_shares[i] = rows_.noise_shares[row];
  }
  return result;
}

Observations GlobalModel::spread(std::size_t size) {
  members_ = size < count_ ? varied_rows(rows_, count_, size) : std::vector<Index>();
  return observe(complete() ? rows_between(0, count_) : members_);
}

bool GlobalModel::grow(double error_to_beat, const Workers& workers) {
  const std::size_t goal = std::min(count_, kLargestSize);
  const Index size = process_.observations().size();
  if (as_size(size) == goal) {
    return error() < kWorthBlending * kWorthBlending * error_to_beat;
  }
  GaussianProcess half(process_.observations().select(spread_rows(size, size / 2)),
                       process_.assumptions(), process_.hyperparameters());
  half.hold_out();
  const double rate = std::min(error() / mean_residual(half, lowest_, highest_), 1.0);
  const double doublings = std::log2(static_cast<double>(goal) / static_cast<double>(size));
  if (!(error() * std::pow(rate, doublings) < kWorthBlending * error_to_beat)) {
    return false;
  }
  const auto refit = [&](std::size_t rows, int steps) {
    process_ = refit_gaussian_process(spread(rows), process_.assumptions(),
                                      process_.hyperparameters(), steps, workers);
  };
  refit(goal <= kTunedSize ? goal : 2 * kFirstSize, kSteps);
  if (goal > kTunedSize) {
    refit(goal, 0);
  }
  workers.poll();
  process_.hold_out();
  hold_out();
  return true;
}

void GlobalModel::catch_up() {
  if (complete() && count_ < rows_.size()) {
    constexpr std::size_t kRowsPerPoll = 32;
    while (count_ < rows_.size()) {
      CallScope::poll();
      const std::size_t end = std::min(count_ + kRowsPerPoll, rows_.size());
      process_.append(observe(rows_between(count_, end)));
      count_ = end;
    }
    hold_out();
  }
  while (residuals_.size() < rows_.size()) {
    residuals_.emplace_back(std::numeric_limits<double>::quiet_NaN());
  }
}

void GlobalModel::hold_out() {
  const Vector& values = process_.observations().values;
  lowest_ = values.minCoeff();
  highest_ = values.maxCoeff();
  const double range = highest_ - lowest_;
  const double error =
      mean_residual(process_, lowest_, highest_) / (values.array() - values.mean()).abs().mean();
  const double room = range * std::max(kOvershoot, kTrustedError / (error + 1e-12));
  lowest_ -= room;
  highest_ += room;

  residuals_.clear();
  while (residuals_.size() < count_) {
    residuals_.emplace_back(std::numeric_limits<double>::quiet_NaN());
  }
  scales_.resize(as_size(values.size()));
  variances_.resize(scales_.size());
  for (Index member = 0; member < values.size(); ++member) {
    const Index row = complete() ? member : members_[as_size(member)];
    residuals_[as_size(row)] = values[member] - bound(process_.held_out(member));
    variances_[as_size(member)] = process_.held_out_variance(member);
    // A residual that is mostly noise says little about the model.
    const double share = process_.signal_share(member);
    scales_[as_size(member)] = share * std::pow(process_.standard_residual(member), 2) + 1 - share;
  }
}

double GlobalModel::bound(double value) const {
  return value > highest_ ? highest_ : value > lowest_ ? value : lowest_;
}

double GlobalModel::residual(PointId row) const {
  double residual = residuals_[row].load(std::memory_order_relaxed);
  if (std::isnan(residual)) {
    residual = rows_.values[row] - value(rows_.point(row), nullptr);
    residuals_[row].store(residual, std::memory_order_relaxed);
  }
  return residual;
}

double GlobalModel::error() const { return mean_residual(process_, lowest_, highest_); }

double GlobalModel::value(const double* point, double* gradient) const {
  const double free = process_.mean(point, gradient);
  const double result = bound(free);
  if (gradient != nullptr && result != free) {
    std::fill_n(gradient, rows_.dimension, 0);
  }
  return result;
}

Vector GlobalModel::rough_values(const Posterior& posterior) const {
  return process_.rough_means(posterior).unaryExpr([&](double value) { return bound(value); });
}

Vector GlobalModel::deviations(const Posterior& posterior, const Vector& values) const {
  const std::size_t size = scales_.size();
  const std::size_t judges = std::min(kJudges, size);
  const double overall =
      std::accumulate(scales_.begin(), scales_.end(), 0.0) / static_cast<double>(size);
  // The terms of a trend were chosen by the held-out values too (Chapelle, Vapnik and Bengio,
  // 2002).
  const double term_share =
      static_cast<double>(process_.trend_weights().size()) / static_cast<double>(size);
  const double optimism =
      (1 + kOptimismPerAxis * static_cast<double>(rows_.dimension) / static_cast<double>(size)) *
      (1 + term_share) / (1 - term_share);
  const PowerTransform& transform = process_.hyperparameters().transform;
  const Vector& known = process_.observations().values;
  const double range = known.maxCoeff() - known.minCoeff();
  const bool has_tail =
      term_share > 0 && process_.trend_weights().cwiseAbs().minCoeff() < kTailWeight * range;
  const double left_out = has_tail ? kTermsLeftOut * range : 0;
  const double middle = known.minCoeff() + range / 2;
  Blocks variogram(kBlock, size);
  std::vector<std::pair<double, std::size_t>> ranked(size);
  Vector result(values.size());
  for (std::size_t row = 0; row < as_size(values.size()); ++row) {
    if (row % kBlock == 0) {
      loops().product_variogram(posterior.places.block(row / kBlock), process_.nodes(),
                                process_.kernel().axes(), variogram.block(0));
    }
    // A residual that was far easier to predict than this place says little about it.
    const double hard = kRelevantShare * posterior.variances[as_index(row)];
    const auto ease = [&](std::size_t member) { return std::max(hard / variances_[member], 1.0); };
    for (std::size_t member = 0; member < size; ++member) {
      ranked[member] = {variogram(row % kBlock, member) * ease(member), member};
    }
    std::partial_sort(ranked.begin(), ranked.begin() + as_index(judges), ranked.end());
    double sum = 0;
    double total = 0;
    for (std::size_t rank = 0; rank < judges; ++rank) {
      const double weight = 1 / static_cast<double>(rank + 3);
      const std::size_t member = ranked[rank].second;
      sum += weight * std::max(scales_[member], 1 - 1 / ease(member));
      total += weight;
    }
    const double scale =
        std::pow(sum / total, 1 - kOverallShare) * std::pow(overall, kOverallShare);
    const double value = values[as_index(row)];
    // What an exact f leaves to the nugget is error too.
    const double unmodelled = process_.assumptions().noisy ? 0 : process_.nugget_variance(value);
    const double deviation =
        optimism * std::sqrt(scale * (posterior.variances[as_index(row)] + unmodelled));
    const double fitted = transform.forward(value);
    const double spread = (bound(transform.inverse(fitted + deviation)) -
                           bound(transform.inverse(fitted - deviation))) /
                          2;
    const double plain = deviation / transform.slope(value);
    // The difference loses its digits when it is small, and the slope its meaning when it is large.
    const double widest = std::max(range / 2, std::abs(value - middle));
    result[as_index(row)] = std::min(widest, spread > 1e-6 * range ? spread : plain) + left_out;
  }
  return result;
}

}  // namespace annr::detail
