#include "models/smooth/surface.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>

#include "kernels/fitting.h"
#include "models/patches/curve.h"
#include "models/patches/patches.h"
#include "models/smooth/global_model.h"
#include "numeric/ablation.h"

namespace annr::detail {
namespace {

// Milestones come 8 to a doubling while fits are cheap and settings still move, then 4, and
// then 2.
constexpr std::size_t kFrequentMilestones = 256;
constexpr std::size_t kRareMilestones = 512;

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
constexpr double kOutlier = 6;

// Measured on the simulators and the suite: what turns each model's own deviations into an expected
// absolute error, and that into a deviation of which two cover 95% of errors with heavy tails.
constexpr double kGlobalError = 0.74;
constexpr double kPatchError = 0.8;
constexpr double kDeviationPerError = 1.5;

// As a share of the jump: two deviations then span it with a fifth to spare.
constexpr double kWidestBesideJump = 0.6;

// Work is handed out in so many rows, which fills the widest tile and keeps them in the cache.
constexpr Index kChunk = 96;

bool is_milestone(std::size_t count) {
  const std::size_t steps = count <= kFrequentMilestones ? 16 : count <= kRareMilestones ? 8 : 4;
  std::size_t grain = 1;
  while (count / grain >= steps) {
    grain *= 2;
  }
  return count % grain == 0;
}

}  // namespace

struct Surface::Fit {
  std::size_t rows = 0;
  double noise = 0;
  std::optional<GlobalModel> global;
  std::optional<local::Patches> patches;  // Empty if the values are all equal.
  std::optional<local::Curve> curve;      // Stands for both of them on a line.
  std::size_t curve_rows = 0;
  local::Rival rival;
  bool patches_help = true;  // As of the milestone.
  bool global_alone = false;

  bool try_patches(const local::Metric& metric, const Workers& workers) const {
    std::vector<Index> worst(rows);
    std::iota(worst.begin(), worst.end(), 0);
    const auto miss = [&](Index row) { return std::abs(rival(static_cast<PointId>(row))); };
    std::stable_sort(worst.begin(), worst.end(),
                     [&](Index a, Index b) { return miss(a) > miss(b); });
    worst.resize(std::min(rows, kWorstRows));
    double alone = 0;
    double blended = 0;
    Scratch scratch;
    const auto judge = [&](Index row) {
      workers.poll();
      const local::Patch& patch = patches->patch(static_cast<PointId>(row), scratch);
      const double share = local::rival_share(patch, rival);
      patch.piece.for_each_spline([&](const local::SplineFit& spline) {
        for (const local::HeldOut& point : spline.held_out) {
          const auto excess = [&](double residual) {
            return std::max(std::abs(residual) - 2 * noise, 0.0);
          };
          alone += excess(rival(point.id));
          blended += excess(share * rival(point.id) + (1 - share) * point.residual);
        }
      });
    };
    std::for_each(worst.begin(), worst.end(), judge);
    if (metric.is_outclassed && !(blended < kPatchGain * alone)) {
      return false;
    }
    const std::vector<Index> spread =
        spread_rows(as_index(rows), std::min(as_index(rows), kTrialRows));
    std::for_each(spread.begin(), spread.end(), judge);
    return blended < kPatchGain * alone;
  }

  bool has_outlier() const {
    const GaussianProcess& process = global->process();
    for (Index row = as_index(rows); row < process.observations().size(); ++row) {
      if (std::abs(process.standard_residual(row)) > kOutlier) {
        return uses(Part::Patches);
      }
    }
    return false;
  }
};

Surface::Surface(Assumptions assumptions, const Workers& workers, std::size_t budget,
                 Caution caution)
    : assumptions_(std::move(assumptions)),
      workers_(workers),
      budget_(budget),
      caution_(caution),
      rows_{assumptions_.lower.size(), {}, {}, {}} {}

Surface::~Surface() = default;

void Surface::add(const double* point, double value, double noise_share) {
  rows_.points.insert(rows_.points.end(), point, point + rows_.dimension);
  rows_.values.push_back(std::ldexp(value, -exponent_));
  rows_.noise_shares.push_back(noise_share);
  values_.push_back(value);
  range_ = {std::min(range_.lowest, value), std::max(range_.highest, value)};
  const auto width = [](const Range& range) { return range.highest / 2 - range.lowest / 2; };
  const auto one_sign = [](const Range& range) { return range.lowest > 0 || range.highest < 0; };
  if (is_milestone(size()) || width(range_) / kNewRange > width(milestone_range_) ||
      one_sign(range_) != one_sign(milestone_range_)) {
    milestone_ = size();
    milestone_range_ = range_;
    fit_.reset();
  }
}

void Surface::rescale() {
  std::frexp(milestone_range_.highest / 2 - milestone_range_.lowest / 2, &exponent_);
  std::transform(values_.begin(), values_.end(), rows_.values.begin(),
                 [&](double value) { return std::ldexp(value, -exponent_); });
}

std::unique_ptr<Surface::Fit> Surface::fit() const {
  auto fit = std::make_unique<Fit>();
  fit->rows = milestone_;
  Assumptions assumptions = assumptions_;
  fit->noise = assumptions.noise = std::ldexp(assumptions.noise, -exponent_);
  if (milestone_range_.lowest == milestone_range_.highest) {
    return fit;
  }
  if (rows_.dimension == 1 && !assumptions.noisy && uses(Part::Curve)) {
    fit->curve.emplace(assumptions.lower[0], assumptions.upper[0]);
    return fit;
  }
  assumptions.warps = assumptions.warps && uses(Part::Warps);
  assumptions.transforms = assumptions.transforms && uses(Part::Power);
  std::optional<GlobalModel>& global = fit->global;
  if (uses(Part::Global) && milestone_ > rows_.dimension + 2) {
    global.emplace(rows_, milestone_, assumptions, workers_);
  }
  if (global && !std::isfinite(global->process().cost())) {
    global.reset();
  }
  const local::Metric metric = local::learn_metric(
      rows_, milestone_, {assumptions.noisy, assumptions.noise},
      global ? global->process().noise() : HUGE_VAL, global ? global->error() : HUGE_VAL, workers_);
  fit->patches.emplace(rows_, milestone_, metric, budget_);
  fit->noise = metric.noise.deviation;
  if (global && !global->grow(uses(Part::Patches) ? metric.error : HUGE_VAL, workers_)) {
    global.reset();
  }
  if (global) {
    fit->rival = [&model = *global](PointId row) { return model.residual(row); };
    fit->patches_help = uses(Part::Patches) &&
                        milestone_ >= kRowsPerAxisForPatches * rows_.dimension &&
                        (!global->complete() || fit->try_patches(metric, workers_));
    if (!fit->patches_help && assumptions.noisy) {
      fit->noise = global->process().noise();
    }
  }
  return fit;
}

void Surface::update() {
  if (!fit_) {
    rescale();
    fit_ = fit();
  }
  if (fit_->curve && fit_->curve_rows < size()) {
    std::vector<local::Curve::Knot> knots;
    for (std::size_t row = fit_->curve_rows; row < size(); ++row) {
      knots.push_back({rows_.points[row], rows_.values[row]});
    }
    fit_->curve->add(std::move(knots), workers_);
    fit_->curve_rows = size();
  }
  if (fit_->patches) {
    fit_->patches->catch_up();
  }
  if (fit_->global) {
    fit_->global->catch_up();
    fit_->global_alone = !fit_->patches_help && !fit_->has_outlier();
  }
}

template <class Number>
Number Surface::evaluate(const double* point, Scratch& scratch) const {
  if (fit_->curve) {
    return differentiated<Number>(1,
                                  [&](double* slope) { return fit_->curve->value(*point, slope); });
  }
  if (!fit_->patches) {
    return rows_.values[0];
  }
  const auto global = [&] {
    return differentiated<Number>(
        rows_.dimension, [&](double* gradient) { return fit_->global->value(point, gradient); });
  };
  if (fit_->global_alone) {
    return global();
  }
  local::Place mapped;
  fit_->patches->space().map(point, mapped.data());
  local::Blend<Number> blend = fit_->patches->blend<Number>(mapped.data(), fit_->rival, scratch);
  Number penalty = 0;
  if (caution_.multiple > 0) {
    const double tolerance = std::ldexp(caution_.tolerance, -exponent_);
    penalty = caution_.multiple * (square_root(blend.variance + tolerance * tolerance) - tolerance);
  }
  if constexpr (std::is_same_v<Number, Dual>) {
    const Matrix& stretch = fit_->patches->space().stretch();
    for (std::vector<double>* gradient :
         {&blend.value.gradient, &blend.rival_share.gradient, &penalty.gradient}) {
      if (stretch.size() > 0 && !gradient->empty()) {
        auto slopes = Vector::Map(gradient->data(), stretch.rows());
        slopes = stretch.lazyProduct(slopes).eval();
      }
    }
  }
  if (plain(blend.rival_share) > 0) {
    blend.value = blend.value + blend.rival_share * (global() - blend.value);
  }
  return blend.value - penalty;
}

double Surface::value(const double* point, Scratch& scratch, double* gradient) const {
  if (gradient == nullptr) {
    return std::ldexp(evaluate<double>(point, scratch), exponent_);
  }
  const Dual result = evaluate<Dual>(point, scratch);
  for (std::size_t axis = 0; axis < rows_.dimension; ++axis) {
    gradient[axis] = std::ldexp(result.slope(axis), exponent_);
  }
  return std::ldexp(result.value, exponent_);
}

std::vector<Assessment> Surface::assess(const Table& points, Posterior* posterior) const {
  const std::size_t count = as_size(points.rows());
  std::vector<Assessment> result(count);
  if (fit_->curve) {
    for (std::size_t row = 0; row < count; ++row) {
      const double place = points(as_index(row), 0);
      const double error = std::ldexp(fit_->curve->error(place), exponent_);
      result[row] = {std::ldexp(fit_->curve->value(place, nullptr), exponent_),
                     kDeviationPerError * error, error};
    }
    return result;
  }
  if (!fit_->patches) {
    const double error =
        std::ldexp(fit_->noise, exponent_) /
        std::sqrt(std::accumulate(rows_.noise_shares.begin(), rows_.noise_shares.end(), 0.0,
                                  [](double values, double share) { return values + 1 / share; }));
    std::fill(result.begin(), result.end(), Assessment{values_[0], error, error});
    return result;
  }

  std::vector<local::Uncertainty> uncertainties(count);
  std::vector<local::Blend<double>> blends(count, {0, 1});
  if (!fit_->global_alone) {
    fit_->patches->assess(points, fit_->rival, workers_, blends, uncertainties);
  }

  std::vector<Index> shared;
  for (std::size_t row = 0; row < count && fit_->global; ++row) {
    if (blends[row].rival_share > 0 || posterior != nullptr) {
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
    Posterior found = fit_->global->process().posterior(part);
    const Vector values = fit_->global->rough_values(found);
    const Vector deviations = fit_->global->deviations(found, values);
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
    const double share = blend.rival_share;
    const double smooth =
        share * kGlobalError * global_deviations[row] +
        (1 - share) * kPatchError * std::hypot(own.deviation, std::sqrt(blend.variance));
    const double jump_error = (1 - share) * own.jump_error;
    // One chance in eight of the other side makes two deviations span the jump.
    const double beside_jump =
        (1 - share) * own.jump * std::min(std::sqrt(2 * own.wrong_side), kWidestBesideJump);
    const double value =
        share > 0 ? blend.value + share * (global_values[row] - blend.value) : blend.value;
    result[row] = {std::ldexp(fit_->global_alone ? global_values[row] : value, exponent_),
                   std::ldexp(std::hypot(kDeviationPerError * smooth, beside_jump), exponent_),
                   std::ldexp(smooth + jump_error, exponent_), std::ldexp(jump_error, exponent_),
                   share};
  }
  return result;
}

std::optional<double> Surface::side(const double* point, double* gradient) const {
  Scratch scratch;
  return fit_->patches && !fit_->global_alone ? fit_->patches->side(point, gradient, scratch)
                                              : std::nullopt;
}

const GaussianProcess* Surface::process() const {
  return fit_->global ? &fit_->global->process() : nullptr;
}

double Surface::nugget_variance(double value) const {
  return process()->nugget_variance(std::ldexp(value, -exponent_));
}

Matrix Surface::stretch() const {
  return fit_->patches ? fit_->patches->space().stretch() : Matrix();
}

double Surface::clearance(const double* mapped) const {
  if (fit_->curve) {
    return std::pow(fit_->curve->clearance(*mapped), 2);
  }
  return fit_->patches ? fit_->patches->space().index().nearest(mapped).squared_distance : 0;
}

double Surface::noise() const { return std::ldexp(fit_->noise, exponent_); }

void Surface::fit_all() const {
  if (fit_->patches && !fit_->global_alone) {
    fit_->patches->fit_all(workers_);
    for (PointId row = 0; fit_->global && row < size(); ++row) {
      fit_->global->residual(row);
      workers_.poll();
    }
  }
}

double Surface::microseconds() const {
  const auto members = static_cast<double>(fit_->global ? process()->observations().size() : 0);
  return 1 + members * static_cast<double>(rows_.dimension) / 1000 +
         (fit_->patches && !fit_->global_alone ? fit_->patches->microseconds() / 4 : 0);
}

}  // namespace annr::detail
