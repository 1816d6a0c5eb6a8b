#include "sampling/density_planner.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "models/density/expert_mixture.h"
#include "models/density/walkers.h"
#include "models/density/warped_model.h"
#include "numeric/power.h"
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

// Once the error is below this, more of the same is of little use. This share of the plan is then
// uniform, to find modes that have left no trace, and the other search takes the rest. The plans
// that watch for a trace are this many times longer.
constexpr double kSettledError = 0.005;
constexpr double kBlindShare = 0.7;
constexpr std::size_t kSettledStretch = 3;

// They are both the candidates and the judges, and the cost grows with their square.
constexpr Index kWalkers = 240;
constexpr Index kWalkersPerPoint = 4;

// The density is flattened a little, since its flanks hold the fit up and are easily underrated.
constexpr double kWalkerTemperature = 1.4;

constexpr Index kExplorers = 320;
constexpr Index kFollowers = 128;
constexpr Index kShortlistedExplorers = 24;

// One turn in so many may go to an explorer: one whose log density is uncertain by this much, and
// which is within so many deviations of the top. Nearer to the mass, the walkers see to it.
constexpr std::size_t kExploringPeriod = 5;
constexpr double kExplorerDeviation = 3;
constexpr double kExplorerOptimism = 3;

// Below this error, finding another mode is worth more than refining those that are known, and any
// turn may go to an explorer. Above it, that share falls as one over the error.
constexpr double kExploringError = 0.05;

// A posterior that takes many hundred points has ridges, which a fit cannot see beyond. The search
// without a model leaps between them; its share of the turns nears this one, and is half way there
// at so many samples.
constexpr double kUnplannedShare = 0.6;
constexpr double kUnplannedOnset = 500;

double unplanned_share(std::size_t samples) {
  const double square = power(static_cast<double>(samples) / kUnplannedOnset, 2);
  return kUnplannedShare * square / (1 + square);
}

// A plan starts at the highest walker if that is predicted so far above every known value.
constexpr double kPromisedRise = 1;

// The joint uncertainty at the walkers, the explorers and the pending points, in that order.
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

// By how many deviations a place falls short of the top; infinite if it is no explorer's business.
double shortfall(double depth, double deviation, double chance) {
  return deviation > kExplorerDeviation && chance >= 0.5 ? depth / deviation : HUGE_VAL;
}

Walkers joined(const Walkers& first, const Walkers& second) {
  const Index count = first.logs.size() + second.logs.size();
  Walkers both{Table(count, first.places.cols()), Vector(count), Vector(count)};
  both.places << first.places, second.places;
  both.logs << first.logs, second.logs;
  both.chances << first.chances, second.chances;
  return both;
}

Walkers likeliest_explorers(const ExpertMixture& mixture, Random& random) {
  const Walkers all = joined(draw_explorers(mixture, kExplorers - kFollowers, random),
                             draw_followers(mixture, kFollowers, random));
  const Vector deviations = mixture.deviations(all.places);
  std::vector<std::pair<double, Index>> keyed;
  for (Index row = 0; row < kExplorers; ++row) {
    const double depth = mixture.censored().finite.top() - all.logs[row];
    const double key = shortfall(depth, deviations[row], all.chances[row]);
    keyed.emplace_back(std::isnan(key) ? HUGE_VAL : key, row);
  }
  Walkers best{Table(kShortlistedExplorers, all.places.cols()), Vector(kShortlistedExplorers),
               Vector(kShortlistedExplorers)};
  Index filled = 0;
  for (const Index row : first_rows(std::move(keyed), kShortlistedExplorers)) {
    best.places.row(filled) = all.places.row(row);
    best.logs[filled] = all.logs[row];
    best.chances[filled++] = all.chances[row];
  }
  return best;
}

}  // namespace

PosteriorPlanner::PosteriorPlanner(const Context& context, const Samples& samples,
                                   const VoronoiSearch& search)
    : settings_(context.settings),
      frame_(context.frame),
      samples_(samples),
      workers_(context.workers),
      search_(search) {}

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
  CensoredLogs censored(samples_, 0);
  if (pending > kMaxPending ||
      Quadratic(chart_dimension(frame_), censored.finite.size()).terms() == 0) {
    return Plan(size);
  }
  for (std::size_t first = 0; first < failed.size(); first += dimension) {
    censored.exclude(&failed[first], -HUGE_VAL);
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
  const WarpedModel warped(settings_, frame_, workers_, censored);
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
  mixture_ = std::make_unique<const ExpertMixture>(settings_, frame_, workers_, censored,
                                                   ExpertMixture::Purpose::Plan, mixture_.get());
  const ExpertMixture& mixture = *mixture_;

  Random random(settings_.seed + 3, turn);
  const Index count = kWalkers + kWalkersPerPoint * as_index(size);
  const Walkers walkers = draw_walkers(mixture, count, kWalkerTemperature, random);
  const Walkers explorers = likeliest_explorers(mixture, random);
  workers_.poll();
  Table places(count + kShortlistedExplorers + as_index(pending), as_index(dimension));
  places.topRows(count) = walkers.places;
  places.middleRows(count, kShortlistedExplorers) = explorers.places;
  places.bottomRows(as_index(pending)) =
      Table::Map(pending_points.data(), as_index(pending), places.cols());
  JointUncertainty uncertainty(mixture, places, mixture.pieces()[0].peak.tuning().noise);

  Vector deviations(count);
  for (Index row = 0; row < count; ++row) {
    deviations[row] = uncertainty.deviation(row);
  }
  const double error = mean_error(mixture, walkers, deviations);
  if (suits_warped(censored.finite) &&
      static_cast<double>(samples_.size()) >
          kWarpedTrialGrowth * static_cast<double>(warped_tried_at_)) {
    warped_tried_at_ = samples_.size();
    has_ridges_ = better_warped(settings_, frame_, workers_, censored, walkers, error) != nullptr;
  }
  const bool settled = error < kSettledError;
  size *= settled ? kSettledStretch : 1;
  for (Index row = count + kShortlistedExplorers; row < places.rows(); ++row) {
    uncertainty.observe(row);
  }

  const auto explorer = [&]() -> std::optional<Index> {
    Vector shortfalls(kShortlistedExplorers);
    for (Index row = 0; row < kShortlistedExplorers; ++row) {
      shortfalls[row] = shortfall(mixture.censored().finite.top() - explorers.logs[row],
                                  uncertainty.deviation(count + row), explorers.chances[row]);
    }
    Index best = 0;
    return shortfalls.minCoeff(&best) < kExplorerOptimism ? std::optional(count + best)
                                                          : std::nullopt;
  };
  Vector ambiguities = walkers.chances.array().min(1 - walkers.chances.array());
  Vector heights = walkers.logs;
  bool climbs = heights.maxCoeff() > mixture.censored().finite.top() + kPromisedRise;
  const double border_share = border_error(walkers) / error;
  Plan points;
  while (points.size() < size) {
    if (random.uniform() < unplanned_share(samples_.size())) {
      points.emplace_back();
      continue;
    }
    const bool exploring = (turn + points.size()) % kExploringPeriod == 0 ||
                           random.uniform() * error < kExploringError;
    std::optional<Index> row = exploring ? explorer() : std::nullopt;
    if (!row && climbs) {
      heights.maxCoeff(&row.emplace());
      heights[*row] = -HUGE_VAL;
      climbs = false;
    } else if (!row && !settled && random.uniform() < border_share) {
      ambiguities.maxCoeff(&row.emplace());
      ambiguities[*row] = 0;
    } else if (!row && !settled) {
      row = uncertainty.most_telling(walkers);
    }
    points.emplace_back();
    if (row) {
      points.back().assign(&places(*row, 0), &places(*row, 0) + dimension);
      uncertainty.observe(*row);
    } else if (random.uniform() < kBlindShare) {
      points.back().resize(dimension);
      frame_.draw(random, points.back().data());
    }
  }
  return points;
}

}  // namespace annr::detail
