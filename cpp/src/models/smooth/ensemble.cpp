#include "models/smooth/ensemble.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/fitting.h"
#include "numeric/ablation.h"

namespace annr::detail {

namespace {

// Values that widen the range this much show something that the settings have not seen.
constexpr double kNewRange = 4;

// With fewer rows for each axis, patches would all be the same poor spline.
constexpr std::size_t kRowsPerAxisForPatches = 4;

// Patches are left out unless they lower the residuals to this share, at so many evenly spread rows
// and those that the Gaussian process misses most; or until a new row is so many deviations off.
// Outclassed patches must gain that much at those worst rows alone, which spares the others' fits.
constexpr double kPatchGain = 0.75;
constexpr Index kTrialRows = 32;
constexpr std::size_t kWorstRows = 8;
constexpr double kSurprise = 6;

// Of the range. Patches on a sweep gain along it what they lose many times over just beside it, so
// they must make up for larger residuals than this.
constexpr double kExcusedBesideGaps = 1e-4;

// In the gaps, sound extrapolations were seen up to 5.3 of a GapModel's deviations from it.
constexpr double kWildDistance = 6;

// Measured on the simulators and the suite: what turns each model's own deviations into an expected
// absolute error, and that into a deviation of which two cover 95% of errors with heavy tails.
constexpr double kGlobalError = 0.74;
constexpr double kPatchError = 0.8;
constexpr double kDeviationPerError = 1.5;

// As a share of the jump: two deviations then span it with a fifth to spare.
constexpr double kWidestBesideJump = 0.6;

// Work is handed out in so many rows, which fills the widest tile and keeps them in the cache.
constexpr Index kChunk = 96;

// The process weighs a noisy value y by the transform's slope there, and so favours one side: with
// the power p and the noise s, the fit is off by 1.5 (1 - p) s^2 / y. This tells whether that is
// more than half the error that the noise leaves anyway.
bool is_biased_by_transform(const GaussianProcess& process) {
  const PowerTransform& transform = process.hyperparameters().transform;
  if (transform.unit == 0) {
    return false;
  }
  const Observations& rows = process.observations();
  const double bias = 1.5 * std::abs(1 - transform.power) * process.noise() *
                      (rows.noise_shares.array().sqrt() / rows.values.array().abs()).mean();
  return 2 * bias > std::sqrt(degrees_of_freedom(process) / static_cast<double>(rows.size()));
}

// Of the noisy rows, held out and in units of their noise.
double squared_residuals(const GaussianProcess& process) {
  const Observations& rows = process.observations();
  double sum = 0;
  for (Index row = 0; row < rows.size(); ++row) {
    const double share = rows.noise_shares[row];
    sum += share > 0 ? std::pow(rows.values[row] - process.held_out(row), 2) / share : 0;
  }
  return std::isnan(sum) ? HUGE_VAL : sum;
}

}  // namespace

bool ValueRange::is_news_to(const ValueRange& earlier) const {
  const auto one_sign = [](const ValueRange& range) {
    return range.lowest > 0 || range.highest < 0;
  };
  return half_width() / kNewRange > earlier.half_width() || one_sign(*this) != one_sign(earlier);
}

double Forecast::mean(const double* point, double* gradient) const {
  return std::ldexp(process.mean(point, gradient), exponent);
}

double Forecast::deviation(const double* point, double noise_share) const {
  const double value = process.mean(point);
  const Table place = Table::Map(point, 1, process.observations().points.cols());
  const double variance =
      process.posterior(place).variances[0] + noise_share * process.nugget_variance(value);
  return std::ldexp(std::sqrt(variance) / process.hyperparameters().transform.slope(value),
                    exponent);
}

Ensemble::Ensemble(local::Rows rows, Assumptions assumptions, const Resources& resources)
    : rows_(std::move(rows)),
      fitted_rows_(rows_.size()),
      assumptions_(std::move(assumptions)),
      workers_(resources.workers),
      budget_(resources.budget),
      penalty_(resources.penalty),
      probes_(resources.probes) {
  for (const double value : rows_.values) {
    range_.add(value);
  }
  fitted_range_ = range_;
  std::frexp(range_.half_width(), &exponent_);
  for (double& value : rows_.values) {
    value = std::ldexp(value, -exponent_);
  }
  noise_ = assumptions_.noise = std::ldexp(assumptions_.noise, -exponent_);
  if (range_.lowest == range_.highest) {
    return;
  }
  if (rows_.dimension == 1 && !assumptions_.noisy && uses(Part::Curve)) {
    curve_.emplace(assumptions_.lower[0], assumptions_.upper[0]);
    return;
  }
  lacks_patches_ = true;
  assumptions_.warps = assumptions_.warps && uses(Part::Warps);
  assumptions_.transforms = assumptions_.transforms && uses(Part::Power);
  if (uses(Part::Global) && fitted_rows_ > rows_.dimension + 2) {
    global_.emplace(rows_, fitted_rows_, assumptions_, workers_);
  }
  if (global_ && !std::isfinite(global_->process().cost())) {
    global_.reset();
  }
  if (global_ && assumptions_.noisy && is_biased_by_transform(global_->process())) {
    Assumptions plain = assumptions_;
    plain.transforms = false;
    GlobalModel other(rows_, fitted_rows_, plain, workers_);
    if (squared_residuals(other.process()) < squared_residuals(global_->process())) {
      global_.emplace(std::move(other));
    }
  }
  global_alone_ = global_.has_value();
}

void Ensemble::fit_patches() {
  global_alone_ = false;
  const local::Metric metric =
      local::learn_metric(rows_, fitted_rows_, {assumptions_.noisy, assumptions_.noise},
                          global_ ? global_->process().noise() : HUGE_VAL,
                          global_ ? global_->error() : HUGE_VAL, workers_);
  patches_.emplace(rows_, fitted_rows_, metric, budget_);
  noise_ = metric.noise.deviation;
  if (global_ &&
      !global_->grow(uses(Part::Patches) && !has_gaps_ ? metric.error : HUGE_VAL, workers_)) {
    global_.reset();
  }
  if (global_) {
    const double excused = has_gaps_ ? kExcusedBesideGaps : 0;
    global_residual_ = [&model = *global_, excused](PointId row) {
      const double residual = model.residual(row);
      return residual - std::clamp(residual, -excused, excused);
    };
    patches_help_ = uses(Part::Patches) &&
                    fitted_rows_ >= kRowsPerAxisForPatches * rows_.dimension &&
                    (!global_->complete() || try_patches(metric));
    if (!patches_help_ && assumptions_.noisy) {
      noise_ = global_->process().noise();
    }
  }
}

bool Ensemble::try_patches(const local::Metric& metric) const {
  const auto excess = [&](PointId row, double residual) {
    return std::max(std::abs(residual) - 2 * noise_ * std::sqrt(rows_.noise_shares[row]), 0.0);
  };
  const auto miss = [&](Index row) {
    const auto id = static_cast<PointId>(row);
    return excess(id, global_residual_(id));
  };
  std::vector<Index> worst(fitted_rows_);
  std::iota(worst.begin(), worst.end(), 0);
  std::stable_sort(worst.begin(), worst.end(), [&](Index a, Index b) { return miss(a) > miss(b); });
  worst.resize(std::min(fitted_rows_, kWorstRows));
  double alone = 0;
  double blended = 0;
  Scratch scratch;
  const auto judge = [&](Index row) {
    workers_.poll();
    const local::Patch& patch = patches_->patch(static_cast<PointId>(row), scratch);
    const double share = local::global_share(patch, global_residual_);
    patch.piece.for_each_spline([&](const local::SplineFit& spline) {
      for (const local::HeldOut& point : spline.held_out) {
        const double global = global_residual_(point.id);
        alone += excess(point.id, global);
        blended += excess(point.id, share * global + (1 - share) * point.residual);
      }
    });
  };
  std::for_each(worst.begin(), worst.end(), judge);
  if (metric.is_outclassed && !(blended < kPatchGain * alone)) {
    return false;
  }
  const Index count = as_index(fitted_rows_);
  const std::vector<Index> spread = spread_rows(count, std::min(count, kTrialRows));
  std::for_each(spread.begin(), spread.end(), judge);
  return blended < kPatchGain * alone;
}

bool Ensemble::has_surprise() const {
  const GaussianProcess& process = global_->process();
  for (Index row = as_index(fitted_rows_); row < process.observations().size(); ++row) {
    if (std::abs(process.standard_residual(row)) > kSurprise) {
      return uses(Part::Patches);
    }
  }
  return false;
}

bool Ensemble::add(const double* point, double value, double noise_share) {
  range_.add(value);
  rows_.add(point, std::ldexp(value, -exponent_), noise_share);
  return !range_.is_news_to(fitted_range_);
}

// The likelihood takes the rows of a grid or a line for independent evidence, and so may settle on
// a trend or a transform that runs wild between them.
void Ensemble::tame_process() {
  const GapModel judge(rows_, fitted_rows_, assumptions_, workers_);
  if (const double distance = judge.distance_of(global_->process(), probes_);
      !(distance < kWildDistance)) {
    GlobalModel calm(rows_, fitted_rows_, judge.assumptions(), workers_);
    if (!(judge.distance_of(calm.process(), probes_) > distance)) {
      global_.emplace(std::move(calm));
    }
  }
}

void Ensemble::follow_gaps() {
  if (gap_rows_ == 0) {
    has_gaps_ = uses(Part::Gaps) && probes_.rows() > 0 && (curve_ || lacks_patches_) &&
                DesignGaps(rows_, fitted_rows_, assumptions_).matter(probes_);
    if (has_gaps_ && global_) {
      tame_process();
    }
  }
  if (has_gaps_ && gap_rows_ < rows_.size()) {
    gap_model_.emplace(rows_, rows_.size(), assumptions_, workers_);
  }
  gap_rows_ = rows_.size();
}

void Ensemble::catch_up() {
  follow_gaps();
  if (lacks_patches_) {
    fit_patches();
    lacks_patches_ = false;
  }
  if (curve_ && curve_rows_ < rows_.size()) {
    std::vector<local::Curve::Knot> knots;
    for (std::size_t row = curve_rows_; row < rows_.size(); ++row) {
      knots.push_back({rows_.points[row], rows_.values[row]});
    }
    curve_->add(std::move(knots), workers_);
    curve_rows_ = rows_.size();
  }
  if (patches_) {
    patches_->catch_up();
  }
  if (global_) {
    global_->catch_up();
    global_alone_ = !patches_help_ && !has_surprise();
  }
}

Forecast Ensemble::forecast() const { return {global_->process(), exponent_}; }

double Ensemble::process_residual(std::size_t row) const {
  return std::ldexp(global_->residual(static_cast<PointId>(row)), exponent_);
}

std::vector<double> Ensemble::signal_shares() const {
  const GaussianProcess& process = global_->process();
  const Index members = process.observations().size();
  std::vector<double> shares(rows_.size(),
                             degrees_of_freedom(process) / static_cast<double>(members));
  for (Index row = 0; global_->complete() && row < members; ++row) {
    shares[as_size(row)] = process.signal_share(row);
  }
  return shares;
}

double Ensemble::held_out_residual(std::size_t row) const {
  const auto id = static_cast<PointId>(row);
  double residual = global_ ? global_->residual(id) : 0;
  if (patches_ && !global_alone_) {
    Scratch scratch;
    const local::Patch& patch = patches_->patch(id, scratch);
    const double share = global_ ? local::global_share(patch, global_residual_) : 0;
    // A constant piece may consist of this row alone.
    patch.piece.for_each_spline([&](const local::SplineFit& fit) {
      if (fit.spline.nodes.rows() > 0 && !fit.held_out.empty() && fit.held_out.back().id == id) {
        residual = share * residual + (1 - share) * fit.held_out.back().residual;
      }
    });
  }
  return std::ldexp(residual, exponent_);
}

double degrees_of_freedom(const GaussianProcess& process) {
  double sum = 0;
  for (Index row = 0; row < process.observations().size(); ++row) {
    sum += process.signal_share(row);
  }
  return sum;
}

template <class Number>
Number Ensemble::evaluate(const double* point, Scratch& scratch) const {
  if (curve_) {
    return differentiated<Number>(1, [&](double* slope) { return curve_->value(*point, slope); });
  }
  if (!patches_ && !global_) {
    return rows_.values[0];
  }
  const auto global = [&] {
    return differentiated<Number>(
        rows_.dimension, [&](double* gradient) { return global_->value(point, gradient); });
  };
  if (global_alone_) {
    return global();
  }
  local::Place mapped;
  patches_->space().map(point, mapped.data());
  local::Blend<Number> blend = patches_->blend<Number>(mapped.data(), global_residual_, scratch);
  Number lowering = 0;
  if (penalty_.multiple > 0) {
    const double tolerance = std::ldexp(penalty_.tolerance, -exponent_);
    lowering =
        penalty_.multiple * (square_root(blend.variance + tolerance * tolerance) - tolerance);
  }
  if constexpr (std::is_same_v<Number, Dual>) {
    const Matrix& stretch = patches_->space().stretch();
    for (std::vector<double>* gradient :
         {&blend.value.gradient, &blend.global_share.gradient, &lowering.gradient}) {
      if (stretch.size() > 0 && !gradient->empty()) {
        auto slopes = Vector::Map(gradient->data(), stretch.rows());
        slopes = stretch.lazyProduct(slopes).eval();
      }
    }
  }
  if (gap_model_ && global_) {  // A patch there would rest on rows along one line.
    blend.global_share =
        blend.global_share + gap_model_->gaps().depth<Number>(point) * (1.0 - blend.global_share);
  }
  if (plain(blend.global_share) > 0) {
    blend.value = blend.value + blend.global_share * (global() - blend.value);
  }
  return blend.value - lowering;
}

double Ensemble::value(const double* point, Scratch& scratch, double* gradient) const {
  if (gradient == nullptr) {
    return std::ldexp(evaluate<double>(point, scratch), exponent_);
  }
  const Dual result = evaluate<Dual>(point, scratch);
  for (std::size_t axis = 0; axis < rows_.dimension; ++axis) {
    gradient[axis] = std::ldexp(result.slope(axis), exponent_);
  }
  return std::ldexp(result.value, exponent_);
}

std::vector<Assessment> Ensemble::assess(const Table& points, Posterior* posterior) const {
  std::vector<Assessment> found = assess_near_rows(points, posterior);
  if (gap_model_) {
    gap_model_->widen(points, exponent_, workers_, found);
  }
  return found;
}

std::vector<Assessment> Ensemble::assess_near_rows(const Table& points,
                                                   Posterior* posterior) const {
  const std::size_t count = as_size(points.rows());
  std::vector<Assessment> result(count);
  if (curve_) {
    for (std::size_t row = 0; row < count; ++row) {
      const double place = points(as_index(row), 0);
      const double error = std::ldexp(curve_->error(place), exponent_);
      result[row] = {std::ldexp(curve_->value(place, nullptr), exponent_),
                     kDeviationPerError * error, error};
    }
    return result;
  }
  if (!patches_ && !global_) {
    const double error =
        std::ldexp(noise_, exponent_) /
        std::sqrt(std::accumulate(rows_.noise_shares.begin(), rows_.noise_shares.end(), 0.0,
                                  [](double values, double share) { return values + 1 / share; }));
    std::fill(result.begin(), result.end(), Assessment{range_.lowest, error, error});
    return result;
  }

  std::vector<local::Uncertainty> uncertainties(count);
  std::vector<local::Blend<double>> blends(count, {0, 1});
  if (!global_alone_) {
    patches_->assess(points, global_residual_, workers_, blends, uncertainties);
  }

  std::vector<Index> shared;
  for (std::size_t row = 0; row < count && global_; ++row) {
    if (double& share = blends[row].global_share; gap_model_ && share < 1) {
      share += gap_model_->gaps().depth<double>(&points(as_index(row), 0)) * (1 - share);
    }
    if (blends[row].global_share > 0 || posterior != nullptr) {
      shared.push_back(as_index(row));
    }
  }
  std::vector<double> global_values(count);
  std::vector<double> global_deviations(count);
  const auto assess_globally = [&](const Index* rows, Index size) {
    Table part(size, points.cols());
    for (Index i = 0; i < size; ++i) {
      part.row(i) = points.row(rows[i]);
    }
    Posterior found = global_->process().posterior(part);
    const Vector values = global_->rough_values(found);
    const Vector deviations = global_->deviations(found, values);
    for (Index i = 0; i < size; ++i) {
      global_values[as_size(rows[i])] = values[i];
      global_deviations[as_size(rows[i])] = deviations[i];
    }
    return found;
  };
  const Index all = as_index(shared.size());
  if (posterior != nullptr && all > 0) {
    *posterior = assess_globally(shared.data(), all);
  } else if (all > 0) {
    const auto members = static_cast<double>(process()->observations().size());
    workers_.for_each(as_size((all + kChunk - 1) / kChunk), kChunk * members * members / 1e4,
                      [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                        for (Index first = as_index(begin) * kChunk; first < as_index(end) * kChunk;
                             first += kChunk) {
                          assess_globally(&shared[as_size(first)], std::min(kChunk, all - first));
                        }
                      });
  }

  for (std::size_t row = 0; row < count; ++row) {
    const local::Blend<double>& blend = blends[row];
    const local::Uncertainty& own = uncertainties[row];
    const double share = blend.global_share;
    const double smooth =
        share * kGlobalError * global_deviations[row] +
        (1 - share) * kPatchError * std::hypot(own.deviation, std::sqrt(blend.variance));
    const double jump_error = (1 - share) * own.jump_error;
    // One chance in eight of the other side makes two deviations span the jump.
    const double beside_jump =
        (1 - share) * own.jump * std::min(std::sqrt(2 * own.wrong_side), kWidestBesideJump);
    const double value =
        share > 0 ? blend.value + share * (global_values[row] - blend.value) : blend.value;
    result[row] = {std::ldexp(global_alone_ ? global_values[row] : value, exponent_),
                   std::ldexp(std::hypot(kDeviationPerError * smooth, beside_jump), exponent_),
                   std::ldexp(smooth + jump_error, exponent_), std::ldexp(jump_error, exponent_),
                   share};
  }
  return result;
}

std::optional<double> Ensemble::side(const double* point, double* gradient) const {
  Scratch scratch;
  return patches_ && !global_alone_ ? patches_->side(point, gradient, scratch) : std::nullopt;
}

const GaussianProcess* Ensemble::process() const { return global_ ? &global_->process() : nullptr; }

double Ensemble::nugget_variance(double value) const {
  return process()->nugget_variance(std::ldexp(value, -exponent_));
}

Matrix Ensemble::stretch() const { return patches_ ? patches_->space().stretch() : Matrix(); }

double Ensemble::clearance(const double* mapped) const {
  if (curve_) {
    return std::pow(curve_->clearance(*mapped), 2);
  }
  return patches_ ? patches_->space().index().nearest(mapped).squared_distance : 0;
}

double Ensemble::noise() const { return std::ldexp(noise_, exponent_); }

void Ensemble::fit_all() const {
  if (patches_ && !global_alone_) {
    patches_->fit_all(workers_);
    for (PointId row = 0; global_ && row < rows_.size(); ++row) {
      global_->residual(row);
      workers_.poll();
    }
  }
}

double Ensemble::microseconds() const {
  const auto members = static_cast<double>(global_ ? process()->observations().size() : 0);
  return 1 + members * static_cast<double>(rows_.dimension) / 1000 +
         (patches_ && !global_alone_ ? patches_->microseconds() / 4 : 0);
}

}  // namespace annr::detail
