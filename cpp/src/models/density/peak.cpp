#include "models/density/peak.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <utility>

#include "kernels/fitting.h"
#include "models/density/prior.h"
#include "numeric/power.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// Enough to follow an optimum that a tenth more points have moved.
constexpr int kRetuningSteps = 4;

// A shear starts at this multiple, about 15 degrees, and shrinks when it gains in neither
// direction.
constexpr double kFirstShear = 0.25;
constexpr double kShearShrinkage = 0.4;

// The kernel's box, in widths of the shallow points on either side of their mean.
constexpr double kHalfSide = 4;

// Exact values are given this noise, which is the unit of all the others', and the least deviation.
constexpr double kLeastNoise = 1e-5;

// Where the estimate of an unknown noise starts: a log-likelihood is of no use with much more.
constexpr double kFirstNoise = 0.3;

// A deep point is trusted to this share of its depth beyond the shallow ones.
constexpr double kDiscount = 0.3;

// A tail's pole may magnify the held-out error up to the first number, and by one over the second.
// That reaches the peak of a Student's t from ten widths away.
constexpr double kMostMagnifiedError = 0.05;
constexpr double kLeastSlope = 0.01;

// Held-out residuals are scored as Student's t, so that no single one decides.
constexpr double kResidualFreedom = 4;

// Each round of extend() predicts the points that it may take, and takes this share more.
constexpr double kGrowth = 0.6;
constexpr Index kCandidatesPerPoint = 4;

// An error matters less by e for this much depth: far slower than the mass, to keep the flanks.
constexpr double kErrorFading = 4;

using Mapped = std::array<double, kMaxKernelAxes>;

}  // namespace

Peak::Peak(const Frame& frame, const TrainingSet& training, Tuning tuning, Kernel kernel,
           const Workers& workers)
    : frame_(&frame),
      tuning_(std::move(tuning)),
      dimension_(training.sample.dimension()),
      top_(training.sample.top()),
      quadratic_(training.quadratic),
      shallow_depth_(training.shallow_depth),
      rows_(training.rows) {
  if (kernel == Kernel::Fit) {
    fit_kernel(training.sample, workers);
  } else {
    process_.emplace(observe(training.sample), assumptions(), *tuning_.kernel);
  }
  validate(training.sample);
}

Observations Peak::observe(const LogValues& data) const {
  const Tail& tail = tuning_.tail;
  Observations seen{
      tuning_.whitening.map(data.points), Vector(data.size()), Vector(data.size()), {}};
  seen.trend = quadratic_.basis(seen.points);
  const double unit = std::max(tuning_.noise, kLeastNoise);
  for (Index row = 0; row < data.size(); ++row) {
    const double depth = tail.stretch(top_ - data.logs[row]);
    const double beyond = std::max(depth - tail.stretch(shallow_depth_), 0.0);
    seen.values[row] = depth + frame_->log_density(&data.points(row, 0));
    const double noise =
        std::max(data.noise_of(row, unit), std::isnan(data.deviations[row]) ? 0 : kLeastNoise);
    seen.noise_shares[row] =
        (power(noise * tail.slope(depth), 2) + power(kDiscount * beyond, 2)) / power(unit, 2);
  }
  return seen;
}

Assumptions Peak::assumptions() const {
  const std::size_t axes = as_size(tuning_.whitening.dimension());
  Assumptions given{std::vector(axes, -kHalfSide), std::vector(axes, kHalfSide)};
  given.noisy = true;
  given.noise = tuning_.estimates_noise ? 0 : std::max(tuning_.noise, kLeastNoise);
  given.warps = false;
  given.transforms = false;
  return given;
}

void Peak::fit_kernel(const LogValues& data, const Workers& workers) {
  const auto adopt = [&](GaussianProcess fitted) {
    tuning_.kernel = fitted.hyperparameters();
    process_.emplace(std::move(fitted));
  };
  if (!tuning_.kernel) {
    tuning_.noise = tuning_.estimates_noise ? kFirstNoise : tuning_.noise;
    adopt(fit_gaussian_process(observe(data), assumptions(), workers));
    if (!tuning_.estimates_noise) {
      return;
    }
    // The discount is stated in units of the noise, which has only now been estimated.
    tuning_.noise = process_->noise();
  }
  adopt(refit_gaussian_process(observe(data), assumptions(), *tuning_.kernel, kRetuningSteps,
                               workers));
}

// The kernel is a product over the whitened axes, and learns far faster if the density bends
// along few of them. A shear leaves the full quadratic's span and volume, so likelihoods compare.
Tuning Peak::sheared_tuning(int sweeps, const Workers& workers) const {
  Tuning tuning = tuning_;
  const Index axes = tuning.whitening.straight_axes();
  GaussianProcess best = *process_;
  Matrix steps = Matrix::Constant(axes, axes, kFirstShear);
  const auto gains = [&](Index changed, Index added, double multiple) {
    Observations seen = best.observations();
    seen.points.col(changed) += multiple * seen.points.col(added);
    GaussianProcess trial(std::move(seen), best.assumptions(), best.hyperparameters());
    if (!(trial.cost() < best.cost())) {
      return false;
    }
    best = std::move(trial);
    tuning.whitening.shear(changed, added, multiple);
    return true;
  };
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (Index changed = 0; changed < axes; ++changed) {
      workers.poll();
      for (Index added = 0; added < axes; ++added) {
        double& step = steps(changed, added);
        if (added != changed && !gains(changed, added, step)) {
          step *= gains(changed, added, -step) ? -1 : kShearShrinkage;
        }
      }
    }
    best = refit_gaussian_process(best.observations(), best.assumptions(), best.hyperparameters(),
                                  kRetuningSteps, workers);
  }
  tuning.kernel = best.hyperparameters();
  return tuning;
}

void Peak::validate(const LogValues& used) {
  process_->hold_out();
  const Observations& seen = process_->observations();
  double count = 0;
  double squares = 0;
  cost_ = held_out_error_ = 0;
  const Index shallow = used.count_within(shallow_depth_);
  for (Index row = 0; row < shallow; ++row) {
    const double slope = tuning_.tail.slope(tuning_.tail.stretch(used.depth(row)));
    const double residual = (seen.values[row] - process_->held_out(row)) / slope;
    const double standard = process_->standard_residual(row);
    const double variance =
        (standard == 0 ? 0 : power(residual / standard, 2)) + power(kNegligibleError, 2);
    cost_ += std::log(variance) +
             (kResidualFreedom + 1) * std::log1p(residual * residual / variance / kResidualFreedom);
    held_out_error_ += std::abs(residual);
    squares += standard * standard;
    ++count;
  }
  cost_ = std::isfinite(cost_) ? cost_ / (2 * count) : HUGE_VAL;
  held_out_error_ /= count;
  tuning_.tail.least_slope = std::clamp(held_out_error_ / kMostMagnifiedError, kLeastSlope, 1.0);
  calibration_ = std::max(1.0, std::sqrt(squares / count));
  if (tuning_.whitening.is_sheared()) {
    // The shears were fitted to the held-out points too, which flatters them.
    calibration_ *= 1 + power(static_cast<double>(tuning_.whitening.straight_axes()), 2) / count;
  }
  if (tuning_.estimates_noise) {
    tuning_.noise = process_->noise();
  }
  Vector noises =
      Vector::NullaryExpr(shallow, [&](Index row) { return used.noise_of(row, tuning_.noise); });
  std::sort(noises.begin(), noises.end());
  typical_noise_ = noises[noises.size() / 2];
}

void Peak::extend(const LogValues& data, Index limit, const Workers& workers) {
  const std::vector<Index> all = thinned_rows(data, shallow_depth_, 0, kCandidatesPerPoint * limit);
  const std::size_t first_size = rows_.size();
  while (as_index(rows_.size()) < limit) {
    workers.poll();
    std::vector<Index> rest;
    std::set_difference(all.begin(), all.end(), rows_.begin(), rows_.end(),
                        std::back_inserter(rest));
    std::vector<std::pair<double, Index>> ranked;
    for (const Index row : rest) {
      const double log = log_density(&data.points(row, 0));
      const double depth = top_ - std::max(log, data.logs[row]);
      const double error =
          std::abs(log - data.logs[row]) * std::exp(-std::max(depth, 0.0) / kErrorFading);
      // Noisy values all help, and the worst predicted would be the unluckiest.
      const double need =
          typical_noise_ > 0 ? Random(as_size(row)).uniform() + kNegligibleError : error;
      if (need > kNegligibleError) {
        ranked.emplace_back(-need, row);
      }
    }
    if (ranked.empty()) {
      break;
    }
    const Index size = as_index(rows_.size());
    const std::vector<Index> taken = first_rows(
        std::move(ranked),
        std::min(limit - size, 1 + static_cast<Index>(kGrowth * static_cast<double>(size))));
    rows_.insert(rows_.end(), taken.begin(), taken.end());
    std::sort(rows_.begin(), rows_.end());
    // For so many points at once, a new factorisation is quicker than appending each.
    process_.emplace(observe(data.select(rows_)), assumptions(), *tuning_.kernel);
  }
  if (rows_.size() > first_size) {
    validate(data.select(rows_));
  }
}

double Peak::stretched_depth(const double* point, double* gradient) const {
  Mapped mapped;
  Mapped slopes;
  double* wanted = gradient == nullptr ? nullptr : slopes.data();
  tuning_.whitening.map(point, mapped.data());
  double depth = process_->mean(mapped.data(), wanted);
  depth += quadratic_.sum(process_->trend_weights(), mapped.data(), wanted);
  if (gradient != nullptr) {
    tuning_.whitening.pull_back(point, wanted, gradient);
    add_prior_gradient(*frame_, point, -1, gradient);
  }
  return depth - frame_->log_density(point);
}

double Peak::log_density(const double* point, double* gradient) const {
  const double stretched = stretched_depth(point, gradient);
  if (gradient != nullptr) {
    Vector::Map(gradient, dimension_) /= -tuning_.tail.slope(stretched);
  }
  return top_ - tuning_.tail.depth(stretched);
}

Posterior Peak::posterior(const Table& places) const {
  const Table mapped = tuning_.whitening.map(places);
  return process_->posterior(mapped, quadratic_.basis(mapped));
}

// What turns the process's deviations into those of the log density.
Vector Peak::error_scales(const Table& places) const {
  Vector scales = Vector::Constant(places.rows(), calibration_);
  for (Index row = 0; tuning_.tail.weight > 0 && row < places.rows(); ++row) {
    scales[row] /= tuning_.tail.slope(stretched_depth(&places(row, 0)));
  }
  return scales;
}

Vector Peak::deviations(const Table& places) const {
  const Vector variances = posterior(places).variances.array() + power(kLeastNoise, 2);
  return variances.cwiseSqrt().cwiseProduct(error_scales(places));
}

Matrix Peak::covariance(const Table& places) const {
  const Vector scales = error_scales(places);
  return scales.asDiagonal() * process_->covariance(posterior(places)) * scales.asDiagonal();
}

}  // namespace annr::detail
