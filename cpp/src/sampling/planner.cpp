#include "sampling/planner.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "data/significance.h"
#include "models/smooth/smooth_model.h"
#include "numeric/dimension.h"
#include "sampling/design.h"
#include "sampling/gains.h"

namespace annr::detail {
namespace {

// A round lasts while the samples grow by this share: a smaller one gains under 5%. The share
// doubles at each of these sizes, which errs 7% more and keeps a run cheaper than an active
// Gaussian process. At the last size the search takes over, to bound the cost.
constexpr double kRoundShare = 0.05;
constexpr std::array<std::size_t, 2> kLongerRounds = {512, 2048};
constexpr std::size_t kLongestPlanned = 20000;

// Bounds the wait at the start of a round, whose places are all judged then.
constexpr std::size_t kLongestRound = 256;

// The places judged for each point of a round, and at least. Their covariance costs the square.
constexpr std::size_t kProbesPerPoint = 6;
constexpr std::size_t kFewestProbes = 400;

// A round ends before its best places are used up.
constexpr std::size_t kProbesPerTurn = 8;

// Polynomials want points crowded at the walls, so this share of the places gets a twin there.
constexpr double kWallShare = 0.5;

// A wall cuts off most of the room that such a twin would serve.
constexpr double kWallRoom = 0.25;

// A boundary is all but straight across its margin.
constexpr int kNewtonSteps = 3;

// The search gets this share of the turns at jumps. Its points lie beside a boundary, and so show
// where the fitted one has the wrong shape.
constexpr double kSearchShare = 0.1;

// Any cluster of a usual size is planned for.
constexpr std::size_t kMostAhead = 64;

// Each round serves so many outputs, drawn by their relative errors.
constexpr std::size_t kOutputsPerRound = 3;

// A place that is nearest to a failure keeps this share of its gain, as in the search.
constexpr double kFailureDiscount = 0.02;

// Its multiples spread evenly modulo 1, and out of step with the turns that ignore the values.
constexpr double kEvenTurns = 0.4142135623730951;

std::size_t round_length(std::size_t samples) {
  double share = kRoundShare;
  for (const std::size_t size : kLongerRounds) {
    share *= samples > size ? 2 : 1;
  }
  return std::min(kLongestRound,
                  1 + static_cast<std::size_t>(share * static_cast<double>(samples)));
}

// Turns uniform coordinates into Chebyshev's, as far as the domain allows.
void push_to_walls(const Frame& frame, const double* from, double* to) {
  constexpr double kPi = 3.141592653589793;
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    const double side = frame.sides()[axis];
    const double t = from[axis] / side;
    const double u = (1 - std::cos(kPi * t)) / 2;

    to[axis] = frame.periodic(axis) ? from[axis] : side * u;
  }
  const double inside = frame.reach(from, to);
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    to[axis] = from[axis] + inside * (to[axis] - from[axis]);
  }
  frame.snap(to);
}

// Otherwise a failed or a pending point has been there, which a goal does not know.
bool is_nearest_to_value(const Sites& sites, const double* point) {
  const auto place = Vector::Map(point, as_index(sites.dimension));
  std::pair nearest{HUGE_VAL, Status::Known};
  for (PointId site = 0; site < sites.size(); ++site) {
    if (sites.status[site] != Status::Withdrawn) {
      const double square = (Vector::Map(sites.point(site), place.size()) - place).squaredNorm();
      nearest = std::min(nearest, {square, sites.status[site]});
    }
  }
  return nearest.second == Status::Known;
}

}  // namespace

struct Planner::Round {
  std::size_t samples = 0;
  std::size_t sites = 0;  // Those before this are accounted for.
  std::size_t turns_left = 0;
  std::vector<double> points;
  Vector discounts;  // 0 for places that are taken.
  std::vector<Gains> gains;
  std::vector<std::size_t> outputs;
  std::vector<double> emphases;
  std::vector<double> outposts;  // Those that are left.
  double outposts_share = 0;
};

Planner::Planner(const Context& context, const Samples& samples, const VoronoiSearch& search,
                 std::function<const Model&()> model,
                 std::function<std::unique_ptr<const Goal>()> goal)
    : settings_(context.settings),
      frame_(context.frame),
      samples_(samples),
      search_(search),
      sites_(search.sites()),
      model_(std::move(model)),
      goal_(std::move(goal)),
      embedding_(frame_) {}

Planner::~Planner() = default;

const Surfaces& Planner::surfaces() const {
  return dynamic_cast<const SmoothModel&>(model_()).surfaces();
}

bool Planner::propose_blindly(Turn& turn) {
  Random random(settings_.seed + 5, sites_.size());
  Coordinates point;
  return propose_even(frame_, sites_, goal_()->spread(), random, point.data()) &&
         turn.offer(point.data(), search_.blind_origin());
}

bool Planner::is_over(const Round& round) const {
  return samples_.size() >= round.samples + round_length(round.samples) || round.turns_left == 0;
}

std::vector<std::size_t> Planner::choose_outputs(const Goal& goal, Random& random) {
  const std::vector<std::size_t> significant = significant_outputs(samples_);
  std::vector<std::size_t> concerned;
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    if (goal.concerns(output)) {
      concerned.push_back(output);
    }
  }
  std::vector<std::size_t> outputs;
  const Skeleton needed = surfaces().skeleton().select(concerned);
  for (const std::size_t output : needed.columns()) {
    if (std::binary_search(significant.begin(), significant.end(), output)) {
      outputs.push_back(output);
    }
  }
  relative_errors_.resize(samples_.outputs, 1);
  std::vector<std::size_t> chosen;
  while (chosen.size() < kOutputsPerRound && !outputs.empty()) {
    std::vector<double> sums;
    sums.reserve(outputs.size());
    for (const std::size_t output : outputs) {
      sums.push_back((sums.empty() ? 0 : sums.back()) + relative_errors_[output]);
    }
    const auto pick = outputs.begin() + as_index(random.pick(sums));
    chosen.push_back(*pick);
    outputs.erase(pick);
  }
  return chosen;
}

std::unique_ptr<Planner::Round> Planner::plan() {
  const std::size_t dimension = frame_.dimension();
  auto round = std::make_unique<Round>();
  round->samples = samples_.size();
  round->sites = sites_.size();
  const std::size_t length = round_length(samples_.size());
  const std::size_t wanted = std::max(kFewestProbes, kProbesPerPoint * length);
  round->turns_left = std::max(wanted / kProbesPerTurn, 2 * length);
  Random random(settings_.seed + 3, sites_.size());
  const std::unique_ptr<const Goal> goal = goal_();
  Probes probes = goal->probes(model_(), wanted, random);
  const Surfaces& fitted = surfaces();
  round->outposts = std::move(probes.outposts);
  round->outposts_share = probes.outposts_share;

  std::vector<double>& points = round->points = probes.points;
  const std::size_t twins =
      goal->is_local() ? 0
                       : static_cast<std::size_t>(kWallShare * static_cast<double>(probes.size()));
  for (std::size_t probe = 0; probe < twins; ++probe) {
    Coordinates pushed;
    push_to_walls(frame_, &probes.points[probe * dimension], pushed.data());
    points.insert(points.end(), pushed.data(), pushed.data() + dimension);
    const double rarity = std::exp(frame_.log_density(pushed.data()) -
                                   frame_.log_density(&probes.points[probe * dimension]));
    probes.rooms.push_back(probes.rooms[probe] * kWallRoom * std::min(rarity, 1.0));
  }
  const Index open = as_index(probes.rooms.size());
  PointIndex failures(dimension);
  for (PointId site = 0; site < sites_.size(); ++site) {
    if (sites_.status[site] == Status::Pending) {
      points.insert(points.end(), sites_.point(site), sites_.point(site) + dimension);
    } else if (sites_.status[site] == Status::Failed) {
      failures.insert(site, sites_.point(site));
    }
  }
  // A local goal may have all its doubt where f fails. Like pending points, failures use that up.
  for (PointId site = static_cast<PointId>(sites_.size()), taken = 0;
       goal->is_local() && site-- > 0;) {
    if (sites_.status[site] == Status::Failed && taken++ < kMostAhead) {
      points.insert(points.end(), sites_.point(site), sites_.point(site) + dimension);
    }
  }
  const Index count = as_index(points.size() / dimension);
  const Table places = embedding_.embed_all(points.data(), as_size(count));
  const std::vector<std::size_t> outputs = choose_outputs(*goal, random);
  round->discounts.setZero(count);
  for (Index place = 0; place < open; ++place) {
    const double known = fitted.index().nearest(&places(place, 0)).squared_distance;
    const double failed = failures.nearest(&points[as_size(place) * dimension]).squared_distance;
    round->discounts[place] = std::min(known, failed) == 0 ? 0
                              : failed < known             ? kFailureDiscount
                                                           : 1;
  }
  probes.weights.resize(as_size(count));
  probes.rooms.resize(as_size(count));
  const Vector weights = Vector::Map(probes.weights.data(), count).cwiseProduct(round->discounts);

  for (const std::size_t output : outputs) {
    Gains gains(fitted.surface(output), *goal, places, weights,
                Vector::Map(probes.rooms.data(), count));
    relative_errors_[output] =
        gains.mean_error() > 0 ? gains.mean_error() / fitted.half_range(output) : 0;
    if (relative_errors_[output] > 0) {
      for (Index pending = open; pending < count; ++pending) {
        gains.take(pending);
      }
      round->gains.push_back(std::move(gains));
      round->outputs.push_back(output);
      round->emphases.push_back(relative_errors_[output]);
    }
  }
  return round;
}

// A value in the middle of the margin halves it. Newton's method finds that place.
bool Planner::move_onto_jump(std::size_t output, double* working) const {
  const Index dimension = as_index(frame_.dimension());
  const Surface& surface = surfaces().surface(output);
  auto point = Vector::Map(working, dimension);
  Vector gradient(dimension);
  for (int step = 0; step < kNewtonSteps; ++step) {
    Coordinates place;
    Coordinates slopes;
    embedding_.embed(working, place.data());
    const std::optional<double> side = surface.side(place.data(), slopes.data());
    if (!side) {
      return step > 0;
    }
    embedding_.pull_back(working, slopes.data(), gradient.data());
    const Vector goal = point - *side / gradient.squaredNorm() * gradient;
    if (!goal.allFinite()) {
      return false;
    }
    point += frame_.reach(working, goal.data()) * (goal - point);
  }
  return true;
}

bool Planner::propose(Turn& turn) {
  // A model of so few of the points knows less than the search does about where room is left.
  const bool too_few = samples_.size() <= frame_.dimension() + 2 ||
                       turn.pending_count() > samples_.size() + kMostAhead;
  if (too_few || samples_.size() > kLongestPlanned) {
    round_.reset();
    return too_few && propose_blindly(turn);
  }
  Coordinates point;
  return (take_best(point.data()) && turn.offer(point.data(), search_.blind_origin())) ||
         (goal_()->is_local() && propose_blindly(turn));
}

bool Planner::take_best(double* working) {
  const std::size_t dimension = frame_.dimension();
  if (!round_ || is_over(*round_)) {
    round_.reset();
    round_ = plan();
  }
  Round& round = *round_;
  --round.turns_left;
  const double turn = std::fmod(kEvenTurns * static_cast<double>(sites_.size()), 1);
  while (turn < round.outposts_share && !round.outposts.empty()) {
    std::copy_n(round.outposts.begin(), dimension, working);
    round.outposts.erase(round.outposts.begin(), round.outposts.begin() + as_index(dimension));
    if (is_nearest_to_value(sites_, working)) {
      return true;
    }
  }
  if (round.gains.empty()) {
    return false;
  }
  for (; round.sites < sites_.size(); ++round.sites) {
    Coordinates place;
    embedding_.embed(sites_.point(static_cast<PointId>(round.sites)), place.data());
    for (Gains& gains : round.gains) {
      gains.take_near(place.data());
    }
  }
  Vector total = Vector::Zero(round.discounts.size());
  for (std::size_t i = 0; i < round.gains.size(); ++i) {
    total += round.emphases[i] * round.gains[i].gains();
  }
  Index best = 0;
  if (!(total.cwiseProduct(round.discounts).maxCoeff(&best) > 0)) {
    return false;
  }
  double at_jumps = 0;
  std::pair<double, std::size_t> largest_jump;
  for (std::size_t i = 0; i < round.gains.size(); ++i) {
    const double at_jump = round.emphases[i] * round.gains[i].jump_gain(best);
    at_jumps += at_jump;
    largest_jump = std::max(largest_jump, {at_jump, round.outputs[i]});
    round.gains[i].take(best);
  }
  round.discounts[best] = 0;
  std::copy_n(&round.points[as_size(best) * dimension], dimension, working);
  if (at_jumps > total[best] / 2) {
    return Random(settings_.seed + 4, sites_.size()).uniform() >= kSearchShare &&
           move_onto_jump(largest_jump.second, working);
  }
  ++round.sites;
  return true;
}

}  // namespace annr::detail
