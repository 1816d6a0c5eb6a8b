#include "models/density/expert_mixture.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/density/tuning.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// A fit of so many takes about a second, and a prediction some ten microseconds. That for a plan
// takes an eighth as long.
constexpr Index kPointsPerPeak = 2000;
constexpr Index kPointsPerPlannedPeak = 1000;

// A peak is tuned again when its data has grown by this factor; all tunings of a run then cost
// a few times the last.
constexpr double kRetuningGrowth = 1.15;

// A point that is this many times deeper than the shallow ones is discounted too much to hold a
// prediction down. If it lies among them, it is beyond a cliff.
constexpr double kCliffDepth = 10;

// For the same reason, one such point among so many is not worth a second fit without it.
constexpr Index kHarmlessOneIn = 50;

// A mode is reached by its first point within this share of the mass depth. It is new until the run
// has doubled since, or has had so many more turns for each axis.
constexpr double kReachedDepth = 0.5;
constexpr Index kQuietTurnsPerAxis = 40;

// A fit is exact if its deviation is this small a share of its depth all over the domain, and its
// held-out error as small a share of the depth of its points.
constexpr double kExactShare = 1e-3;

bool has_outgrown(Index size, Index earlier) {
  const double growth = static_cast<double>(size) / static_cast<double>(earlier);
  return std::max(growth, 1 / growth) >= kRetuningGrowth;
}

bool is_exact(const ExpertMixture::Expert& expert, const Table& spread) {
  const double shallow = expert.training.shallow_depth;
  if (!expert.training.quadratic.is_full() ||
      !(expert.peak.held_out_error() < kExactShare * shallow)) {
    return false;
  }
  const Vector deviations = expert.peak.deviations(spread);
  for (Index row = 0; row < spread.rows(); ++row) {
    const double depth = expert.data.top() - expert.peak.log_density(&spread(row, 0));
    if (!(deviations[row] < kExactShare * std::max(depth, shallow))) {
      return false;
    }
  }
  return true;
}

// `earlier` is null, or the expert that was there before.
ExpertMixture::Expert fit_expert(const Frame& frame, LogValues data, Index limit,
                                 const ExpertMixture::Expert* earlier, const Workers& workers) {
  TrainingSet training(frame, data);
  const Tuning* tuning = earlier == nullptr ? nullptr : &earlier->peak.tuning();
  const bool keeps = earlier != nullptr && !has_outgrown(data.size(), earlier->tuned_at) &&
                     training.quadratic.terms() == earlier->training.quadratic.terms();
  const Index tuned_at = keeps ? earlier->tuned_at : data.size();
  Peak peak = keeps ? Peak(frame, training, *tuning, Peak::Kernel::Keep, workers)
                    : tune_peak(frame, training, tuning, workers);
  peak.extend(data, limit, workers);
  return {std::move(data), std::move(training), std::move(peak), tuned_at};
}

double capped_log(const ExpertMixture::Expert& expert, const double* point, double* gradient) {
  const double log = expert.peak.log_density(point, gradient);
  return expert.envelope ? expert.envelope->cap(point, log, gradient) : log;
}

}  // namespace

ExpertMixture::ExpertMixture(const Frame& frame, const Workers& workers, CensoredLogs censored,
                             Purpose purpose, const ExpertMixture* earlier)
    : frame_(frame), censored_(std::move(censored)) {
  fit_experts(workers, purpose, earlier);
  if (const std::vector<Index> rows = cliffs(); !rows.empty()) {
    censored_.exclude(rows);
    if (as_index(rows.size()) * kHarmlessOneIn > censored_.finite.size()) {
      fit_experts(workers, purpose, earlier);
    }
  }
  const Table spread = uniform_spread(frame);
  for (Expert& expert : experts_) {
    expert.is_exact = is_exact(expert, spread);
    if (purpose == Purpose::Predict && !expert.is_exact) {
      expert.envelope.emplace(Whitening(frame, expert.training.shallow_points(), true), expert.data,
                              spread);
    }
  }
  const bool had_support = earlier != nullptr && earlier->support_;
  support_ = support_of(frame, censored_, had_support ? &*earlier->support_ : nullptr);
  floor_ = censored_.floor();
}

void ExpertMixture::fit_experts(const Workers& workers, Purpose purpose,
                                const ExpertMixture* earlier) {
  basins_ = std::make_unique<const Basins>(frame_, censored_.finite);
  experts_.clear();
  const Index limit = purpose == Purpose::Predict ? kPointsPerPeak : kPointsPerPlannedPeak;
  Vector log_masses(as_index(basins_->count()));
  for (LogValues& data : basins_->split(censored_.finite)) {
    log_masses[as_index(experts_.size())] = basins_->log_mass(experts_.size());
    const Expert* before = earlier == nullptr ? nullptr : &earlier->expert_at(data.points.data());
    experts_.push_back(fit_expert(frame_, std::move(data), limit, before, workers));
  }
  // The root of the mass, since that is rough, and a light mode may only be young.
  const Vector roots = ((log_masses.array() - log_masses.maxCoeff()) / 2).exp();
  for (Index basin = 0; basin < roots.size(); ++basin) {
    experts_[as_size(basin)].share = roots[basin] / roots.sum();
  }
}

bool ExpertMixture::has_new_mode() const {
  Index latest = 0;
  for (const LogValues& basin : basins_->split(censored_.finite)) {
    const auto first = basin.turns.begin();
    latest = std::max(
        latest,
        *std::min_element(first, first + basin.count_within(kReachedDepth * basin.mass_depth)));
  }
  return basins_->count() > 1 &&
         censored_.turns() - latest <=
             std::min(latest, kQuietTurnsPerAxis * as_index(frame_.dimension()));
}

double ExpertMixture::predict(const double* point, double* gradient) const {
  const Index axes = gradient == nullptr ? 0 : as_index(frame_.dimension());
  if (support_ && !support_->contains(point)) {
    Vector::Map(gradient, axes).setZero();
    return floor_;
  }
  const Basins::Claims claims = basins_->claims_at(point);
  double highest = capped_log(experts_[claims.ranked[0].basin], point, gradient);
  double sum = highest;
  Coordinates highest_slopes;
  std::copy_n(gradient, axes, highest_slopes.begin());
  for (std::size_t rank = 1; rank < claims.count; ++rank) {
    const Basins::Claim& claim = claims.ranked[rank];
    Coordinates slopes;
    const double log =
        capped_log(experts_[claim.basin], point, gradient == nullptr ? nullptr : slopes.data());
    if (log <= highest) {
      continue;
    }
    sum += claim.weight * (log - highest);
    if (gradient != nullptr) {
      Vector::Map(gradient, axes) += claim.weight * (Vector::Map(slopes.data(), axes) -
                                                     Vector::Map(highest_slopes.data(), axes));
      basins_->add_gradient(point, claims, rank, log - highest, gradient);
      std::copy_n(slopes.begin(), axes, highest_slopes.begin());
    }
    highest = log;
  }
  return sum;
}

std::vector<Index> ExpertMixture::cliffs() const {
  const LogValues& data = censored_.finite;
  std::vector<Index> rows;
  for (Index row = data.count_within(kCliffDepth * data.mass_depth); row < data.size(); ++row) {
    const double* point = &data.points(row, 0);
    const Expert& expert = expert_at(point);
    const double top = expert.training.sample.top();
    if (top - data.logs[row] > kCliffDepth * expert.training.shallow_depth &&
        top - expert.peak.log_density(point) < expert.training.shallow_depth) {
      rows.push_back(row);
    }
  }
  return rows;
}

std::vector<std::vector<Index>> ExpertMixture::rows_by_expert(const Table& places) const {
  std::vector<std::vector<Index>> rows(experts_.size());
  for (Index row = 0; row < places.rows(); ++row) {
    rows[basins_->basin_of(&places(row, 0))].push_back(row);
  }
  return rows;
}

Vector ExpertMixture::deviations(const Table& places) const {
  Vector result(places.rows());
  const Expert* expert = experts_.data();
  for (const std::vector<Index>& rows : rows_by_expert(places)) {
    const Vector part = (expert++)->peak.deviations(select(places, rows));
    for (Index i = 0; i < part.size(); ++i) {
      result[rows[as_size(i)]] = part[i];
    }
  }
  return result;
}

Matrix ExpertMixture::covariance(const Table& places) const {
  Matrix result = Matrix::Zero(places.rows(), places.rows());
  const Expert* expert = experts_.data();
  for (const std::vector<Index>& rows : rows_by_expert(places)) {
    const Matrix part = (expert++)->peak.covariance(select(places, rows));
    for (Index j = 0; j < part.cols(); ++j) {
      for (Index i = 0; i < part.rows(); ++i) {
        result(rows[as_size(i)], rows[as_size(j)]) = part(i, j);
      }
    }
  }
  return result;
}

}  // namespace annr::detail
