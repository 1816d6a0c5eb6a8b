#include "sampling/density_planner.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "models/density/density_error.h"
#include "models/density/expert_mixture.h"
#include "models/density/warped_model.h"
#include "numeric/power.h"
#include "sampling/mode_search.h"
#include "sampling/screening.h"

namespace annr::detail {
namespace {

// Beyond so many samples, or pending points, a plan costs more than its points are worth.
constexpr std::size_t kMaxSamples = 5000;
constexpr std::size_t kMaxPending = 512;

// A warped model is tried whenever the samples have grown by this factor. Its plans cost less for
// each point, and so go on for longer. Each adds a share to the samples.
constexpr double kWarpedTrialGrowth = 1.4;
constexpr std::size_t kMaxWarpedSamples = 20000;
constexpr double kWarpedPlanShare = 0.15;

// A plan on a warped model gives the first share of its turns to the ridges that hold mass, and the
// second to the density flattened by the heat; without those, a run may miss whole ridges. The rest
// go to the search without a model.
constexpr double kRefiningShare = 0.5;
constexpr double kHotShare = 0.35;
constexpr double kHeat = 4;

// A plan adds this share to the samples. Longer ones use stale fits; shorter ones gain nothing.
constexpr double kPlanShare = 0.04;

// As the error falls below this, more of the same is of little use, and most turns look for other
// modes instead: this share of them uniformly, and the rest by the search without a model, which
// climbs from any high value. Plans are then this many times longer.
constexpr double kSettledError = 0.005;
constexpr double kBlindShare = 0.7;
constexpr std::size_t kSettledStretch = 3;

// As the error falls below the first number, up to this share of the turns follow the signs of
// another mode, if there are any.
constexpr double kLeadError = 0.02;
constexpr double kLeadShare = 0.6;

// They are both the candidates and the judges, and the cost grows with their square.
constexpr Index kWalkers = 240;
constexpr Index kWalkersPerPoint = 4;

// The density is flattened a little, since its flanks hold the fit up and are easily underrated.
constexpr double kWalkerTemperature = 1.4;

// Walkers may be where the support has at least this chance, so that they straddle its border.
constexpr double kLeastChance = 0.25;

// A posterior that takes many hundred points has ridges, which a fit cannot see beyond. The search
// without a model leaps between them; its share of the turns nears this one, and is half way there
// at so many samples.
constexpr double kUnplannedShare = 0.6;
constexpr double kUnplannedOnset = 500;

double unplanned_share(std::size_t samples) {
  const double square = power(static_cast<double>(samples) / kUnplannedOnset, 2);
  return kUnplannedShare * square / (1 + square);
}

// With less error than this at the walkers, a fit is taken to show where the mass is.
constexpr double kGoodFit = 0.1;

// A plan starts at the highest walker if that is predicted so far above every known value.
constexpr double kPromisedRise = 1;

// The joint uncertainty at the walkers, and then the pending points.
class JointUncertainty {
 public:
  JointUncertainty(const ExpertMixture& mixture, const Table& places, double noise)
      : covariance_(mixture.covariance(places)),
        noise_variances_(noise * noise + kRounding * covariance_.diagonal().array() + kTiny) {}

  double deviation(Index row) const { return std::sqrt(std::max(covariance_(row, row), 0.0)); }

  // As if a place had been evaluated.
  void observe(Index row) {
    const Vector column = covariance_.col(row) / std::sqrt(variance_of_value(row));
    covariance_.noalias() -= column * column.transpose();
  }

  // The walker whose value would most reduce the sum of the walkers' deviations.
  Index most_telling(const Walkers& walkers) const {
    const Index count = walkers.places.rows();
    Vector weights(count);
    for (Index row = 0; row < count; ++row) {
      weights[row] = walkers.chances[row] / std::sqrt(variance_of_value(row));
    }
    Vector gains(count);
    for (Index row = 0; row < count; ++row) {
      gains[row] = walkers.chances[row] *
                   covariance_.col(row).head(count).cwiseAbs2().dot(weights) /
                   variance_of_value(row);
    }
    Index best = 0;
    gains.maxCoeff(&best);
    return best;
  }

 private:
  // What is left of a variance after many observations is rounding, and must not be divided by.
  static constexpr double kRounding = 1e-6;
  static constexpr double kTiny = 1e-20;

  double variance_of_value(Index row) const {
    return std::max(covariance_(row, row), 0.0) + noise_variances_[row];
  }

  Matrix covariance_;
  Vector noise_variances_;
};

}  // namespace

PosteriorPlanner::PosteriorPlanner(const Context& context, const Samples& samples,
                                   const VoronoiSearch& search)
    : settings_(context.settings),
      frame_(context.frame),
      samples_(samples),
      workers_(context.workers),
      search_(search),
      mode_search_(std::make_unique<ModeSearch>()) {}

PosteriorPlanner::~PosteriorPlanner() = default;

bool PosteriorPlanner::propose(Turn& turn) {
  if (samples_.outputs != 1 || samples_.size() > (has_ridges_ ? kMaxWarpedSamples : kMaxSamples) ||
      turn.number() > samples_.size() + kMaxSamples) {
    return false;
  }
  if (plan_.empty() || samples_.size() > planned_at_ + 2 * plan_size_) {
    plan_ = plan(turn);
    std::reverse(plan_.begin(), plan_.end());
    planned_at_ = samples_.size();
    plan_size_ = plan_.size();
  }
  const std::vector<double> point = std::move(plan_.back());
  plan_.pop_back();
  return !point.empty() && turn.offer(point.data(), search_.blind_origin());
}

PosteriorPlanner::Plan PosteriorPlanner::plan(const Turn& turn) {
  const std::vector<double> pending_points = turn.pending_points();
  const std::vector<double> failed = turn.failed_points();
  const std::size_t dimension = frame_.dimension();
  const std::size_t pending = pending_points.size() / dimension;
  const std::size_t size =
      1 + static_cast<std::size_t>(kPlanShare * static_cast<double>(samples_.size())) +
      pending / kWalkersPerPoint;
  CensoredLogs censored(frame_, samples_, 0);
  if (pending > kMaxPending ||
      Quadratic(embedded_dimension(frame_), censored.finite.size()).terms() == 0) {
    return Plan(size);
  }
  for (std::size_t first = 0; first < failed.size(); first += dimension) {
    censored.add_failure(&failed[first]);
  }
  // A new top may have left the ridges in the depths.
  has_ridges_ = has_ridges_ && suits_warped(censored.finite);
  return has_ridges_ ? plan_on_warped(turn.number(), censored, pending_points)
                     : plan_on_mixture(turn.number(), size, censored, pending_points);
}

PosteriorPlanner::Plan PosteriorPlanner::plan_on_warped(std::size_t turn,
                                                        const CensoredLogs& censored,
                                                        const std::vector<double>& pending) const {
  Random random(settings_.seed + 3, turn);
  const double size = kWarpedPlanShare * static_cast<double>(samples_.size());
  const WarpedModel warped(frame_, workers_, censored);
  Plan points;
  for (const auto& [share, heat] : {std::pair(kRefiningShare, 1.0), {kHotShare, kHeat}}) {
    const Plan moves = screened_moves(frame_, censored.finite, warped, pending,
                                      static_cast<std::size_t>(share * size), heat, random);
    points.insert(points.end(), moves.begin(), moves.end());
  }
  points.resize(static_cast<std::size_t>(size));
  for (std::size_t left = points.size(); left > 1; --left) {  // A run may stop at any turn.
    std::swap(points[left - 1], points[random.below(left)]);
  }
  return points;
}

PosteriorPlanner::Plan PosteriorPlanner::plan_on_mixture(
    std::size_t turn, std::size_t size, const CensoredLogs& censored,
    const std::vector<double>& pending_points) {
  const std::size_t dimension = frame_.dimension();
  const std::size_t pending = pending_points.size() / dimension;
  mixture_ = std::make_unique<const ExpertMixture>(frame_, workers_, censored,
                                                   ExpertMixture::Purpose::Plan, mixture_.get());
  const ExpertMixture& mixture = *mixture_;

  Random random(settings_.seed + 3, turn);
  const Index count = kWalkers + kWalkersPerPoint * as_index(size);
  const Walkers walkers = draw_walkers(mixture, count, kWalkerTemperature, kLeastChance, random);
  workers_.poll();
  Table places(count + as_index(pending), as_index(dimension));
  places.topRows(count) = walkers.places;
  places.bottomRows(as_index(pending)) =
      Table::Map(pending_points.data(), as_index(pending), places.cols());
  JointUncertainty uncertainty(mixture, places, mixture.experts()[0].peak.typical_noise());

  Vector deviations(count);
  for (Index row = 0; row < count; ++row) {
    deviations[row] = uncertainty.deviation(row);
  }
  const double error = mean_error(mixture, walkers, deviations);
  if (suits_warped(censored.finite) &&
      static_cast<double>(samples_.size()) >
          kWarpedTrialGrowth * static_cast<double>(warped_tried_at_)) {
    warped_tried_at_ = samples_.size();
    has_ridges_ = better_warped(frame_, workers_, censored, walkers, error) != nullptr;
  }
  for (Index row = count; row < places.rows(); ++row) {
    uncertainty.observe(row);
  }

  Vector ambiguities = walkers.chances.array().min(1 - walkers.chances.array());
  const double border_share = border_error(walkers) / error;
  // Only witnesses are lacking, which the most telling places, at the fringe, would not be.
  const bool needs_witnesses =
      capped_errors(deviations).mean() < kGoodFit && !is_witnessed(mixture, walkers);
  Index highest = 0;
  bool climbs = walkers.logs.maxCoeff(&highest) > mixture.censored().finite.top() + kPromisedRise;
  const auto choose = [&] {
    Index row = highest;
    if (std::exchange(climbs, false)) {
      return row;
    }
    if (needs_witnesses && random.below(2) == 0) {
      return as_index(random.below(as_size(count)));
    }
    if (random.uniform() < border_share) {
      ambiguities.maxCoeff(&row);
      ambiguities[row] = 0;
      return row;
    }
    return uncertainty.most_telling(walkers);
  };

  Plan points(size * (error < kSettledError ? kSettledStretch : 1));
  std::optional<Table> leads;
  Index followed = 0;
  for (std::vector<double>& point : points) {
    if (random.uniform() < unplanned_share(samples_.size())) {
      continue;
    }
    if (random.uniform() * (error + kLeadError) < kLeadShare * kLeadError) {
      if (!leads) {
        leads = mode_search_->leads(mixture, workers_, random);
      }
      if (followed < leads->rows()) {
        const double* lead = &(*leads)(followed++, 0);
        point.assign(lead, lead + dimension);
        continue;
      }
    }
    if (random.uniform() * (error + kSettledError) >= kSettledError) {
      const Index row = choose();
      point.assign(&places(row, 0), &places(row, 0) + dimension);
      uncertainty.observe(row);
    } else if (random.uniform() < kBlindShare) {
      point.resize(dimension);
      frame_.draw(random, point.data());
    }
  }
  return points;
}

}  // namespace annr::detail
