#include "goals/event_sampler.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "numeric/call_scope.h"
#include "numeric/normal_quantile.h"

namespace annr::detail {
namespace {

// The shares that the inputs themselves keep, and the other components between them, whatever they
// have found.
constexpr double kPlainShare = 0.1;
constexpr double kEvenlyShared = 0.15;

// The widest first draws hit a half-space of 1e-9 once in twenty.
constexpr std::array kFirstSpreads{1.6, 2.4, 3.6};

constexpr std::size_t kMostSeeds = 10;

// A descent takes so many steps of at most this length, by differences this far apart.
constexpr int kDescentSteps = 8;
constexpr double kLongestStep = 3;
constexpr double kDifferenceStep = 0.1;

// Beyond it lies less probability than the axes leave out.
constexpr double kFarthestScore = 9;

// A seed accounts for all that lies in its direction beyond this share of its distance.
constexpr double kSeedsShadow = 0.7;

// Components with less of the mass are dropped, and those that are closer, squared, are joined.
constexpr double kLeastMass = 1e-5;
constexpr double kSameMean = 0.5;

// A component that has earned this share stands for a mode.
constexpr double kModeShare = 0.03;

// The fractional parts of the primes' roots, whose multiples fill a cube evenly (Richtmyer, 1951).
std::vector<double> even_steps(Index count) {
  std::vector<int> primes;
  std::vector<double> steps;
  for (int number = 2; as_index(steps.size()) < count; ++number) {
    if (std::none_of(primes.begin(), primes.end(), [&](int p) { return number % p == 0; })) {
      primes.push_back(number);
      steps.push_back(std::fmod(std::sqrt(number), 1));
    }
  }
  return steps;
}

// To shares of 1, from logarithms; all 0 if those are all minus infinity.
Vector shares_of(const Vector& logs) {
  const double top = logs.maxCoeff();
  const Vector terms =
      logs.unaryExpr([&](double x) { return x > top - 700 ? std::exp(x - top) : 0; });
  return top > -HUGE_VAL ? Vector(terms / terms.sum()) : terms;
}

}  // namespace

EventSampler::EventSampler(const Frame& frame, Response response, const Event& event,
                           const std::vector<double>& hints, Effort effort, Random& random)
    : frame_(frame),
      response_(std::move(response)),
      event_(event),
      dimension_(as_index(frame.dimension())),
      log_domain_share_(frame.log_volume()),
      inside_(frame.dimension()) {
  for (const double side : frame.sides()) {
    log_domain_share_ -= std::log(side);
  }
  frame.draw(random, inside_.data());
  const Vector origin = Vector::Zero(dimension_);
  mixture_ = {{origin, 1, 1}};
  std::vector<Draws> first{draw(effort.draws / 4, true, random)};
  const std::vector<double>& plain = first[0].values;
  const auto hits =
      std::count_if(plain.begin(), plain.end(), [&](double value) { return event_.holds(value); });
  event_.is_negated = event_.is_negated != (2 * as_size(hits) > plain.size());

  for (const double spread : kFirstSpreads) {
    mixture_ = {{origin, 1, 0}, {origin, spread, 1}};
    first.push_back(draw(effort.draws / 4, true, random));
  }
  const Index hinted = as_index(hints.size()) / dimension_;
  const Index taken = std::min(hinted, as_index(effort.draws));
  Table scores(taken, dimension_);
  for (Index row = 0; row < taken; ++row) {  // The latest are those that a goal has chosen.
    frame.to_scores(&hints[as_size((hinted - taken + row) * dimension_)], &scores(row, 0));
  }
  first.push_back(evaluate(scores, true));
  seed(first);
  for (int round = 0; round < effort.rounds; ++round) {
    adapt(draw(effort.draws, true, random));
  }
}

void EventSampler::draw_inputs(std::size_t count, Random& random, double* scores) const {
  frame_.draw(random, count, scores);
  for (double* point = scores; point < scores + count * frame_.dimension(); point += dimension_) {
    for (std::size_t axis = 0; axis < frame_.dimension();
         ++axis) {  // Anywhere in an integer's cell.
      point[axis] += frame_.step(axis) * (random.uniform() - 0.5);
    }
    frame_.to_scores(point, point);
  }
}

EventSampler::Draws EventSampler::draw(std::size_t count, bool with_deviations,
                                       Random& random) const {
  CallScope::poll();
  const std::vector<double> steps = even_steps(dimension_);
  std::vector<double> unit(steps.size());
  std::generate(unit.begin(), unit.end(), [&] { return random.uniform(); });
  Draws draws;
  Table& scores = draws.scores;
  scores.resize(as_index(count), dimension_);
  double end = random.uniform();
  Index row = 0;
  for (const Component& component : mixture_) {
    end += component.share * static_cast<double>(count);
    const Index last = &component == &mixture_.back()
                           ? scores.rows()
                           : std::min(static_cast<Index>(end), scores.rows());
    if (&component == mixture_.data() && !frame_.domain().is_box() && last > 0) {
      draw_inputs(as_size(last), random, scores.data());
      row = last;
    }
    for (; row < last; ++row) {
      for (std::size_t axis = 0; axis < unit.size(); ++axis) {
        unit[axis] += steps[axis] - (unit[axis] + steps[axis] >= 1 ? 1 : 0);
        scores(row, as_index(axis)) =
            component.mean[as_index(axis)] + component.spread * normal_quantile(unit[axis]);
      }
    }
  }
  keep_inside(draws);
  if (mixture_[0].share > 0) {
    const Vector weights =
        responsibilities(scores).col(0) / (mixture_[0].share * static_cast<double>(count));
    draws.weights.assign(weights.begin(), weights.end());
  }
  respond(draws, with_deviations);
  return draws;
}

EventSampler::Draws EventSampler::evaluate(const Table& scores, bool with_deviations) const {
  Draws draws;
  draws.scores = scores;
  draws.weights.resize(as_size(scores.rows()));
  draws.points.resize(as_size(scores.size()));
  for (Index row = 0; row < scores.rows(); ++row) {
    frame_.from_scores(&scores(row, 0), &draws.points[as_size(row * dimension_)]);
  }
  respond(draws, with_deviations);
  return draws;
}

std::vector<Vector> EventSampler::modes() const {
  std::vector<Vector> means;
  for (const Component& component : mixture_) {
    const double given = kEvenlyShared / static_cast<double>(mixture_.size() - 1);
    if (component.share - given > kModeShare && component.mean.squaredNorm() > 1) {
      means.push_back(component.mean);
    }
  }
  return means;
}

// Gives the scores their points.
void EventSampler::keep_inside(Draws& draws) const {
  const std::size_t dimension = frame_.dimension();
  const std::size_t count = as_size(draws.scores.rows());
  draws.points.resize(count * dimension);
  for (std::size_t row = 0; row < count; ++row) {
    frame_.from_scores(&draws.scores(as_index(row), 0), &draws.points[row * dimension]);
  }
  const auto allowed = std::make_unique<bool[]>(count + 1);
  frame_.allowed(draws.points.data(), count, allowed.get());
  const bool is_box = frame_.domain().is_box();
  std::size_t kept = 0;
  for (std::size_t row = 0; row < count; ++row) {
    const double* point = &draws.points[row * dimension];
    if (is_box || (allowed[row] && frame_.reach(inside_.data(), point) >= 1)) {
      if (kept < row) {
        std::copy_n(point, dimension, &draws.points[kept * dimension]);
        draws.scores.row(as_index(kept)) = draws.scores.row(as_index(row));
      }
      ++kept;
    }
  }
  draws.points.resize(kept * dimension);
  draws.scores.conservativeResize(as_index(kept), dimension_);
  draws.weights.resize(kept);
}

void EventSampler::respond(Draws& draws, bool with_deviations) const {
  draws.values.resize(draws.size());
  draws.deviations.resize(with_deviations ? draws.size() : 0);
  if (draws.size() > 0) {
    response_(draws.points.data(), draws.size(), draws.values.data(),
              with_deviations ? draws.deviations.data() : nullptr);
  }
}

// Each component's share of the mixture's density, at points of the domain.
Table EventSampler::responsibilities(const Table& scores) const {
  Table shares(scores.rows(), as_index(mixture_.size()));
  for (Index k = 0; k < shares.cols(); ++k) {
    const Component& own = mixture_[as_size(k)];
    const double peak = std::log(own.share) -
                        static_cast<double>(dimension_) * std::log(own.spread) -
                        (k == 0 ? log_domain_share_ : 0);
    shares.col(k) =
        peak - (scores.rowwise() - own.mean.transpose()).rowwise().squaredNorm().array() /
                   (2 * own.spread * own.spread);
  }
  for (auto row : shares.rowwise()) {
    row = (row.array() - row.maxCoeff()).exp();
    row /= row.sum();
  }
  return shares;
}

// That the event holds at a draw.
double EventSampler::log_chance(const Draws& draws, std::size_t row) const {
  const double log_doubt = event_.log_doubt(draws.values[row], draws.deviations[row]);
  return event_.holds(draws.values[row]) ? std::log1p(-std::exp(log_doubt)) : log_doubt;
}

// Moves to the nearest point to the origin on the event's edge, by its tangent planes. Returns
// whether it arrived.
bool EventSampler::descend(Vector& scores) const {
  double length = HUGE_VAL;
  for (int step = 0; step < kDescentSteps && length > kDifferenceStep; ++step) {
    Table around = scores.transpose().replicate(dimension_ + 1, 1);
    around.diagonal().array() += kDifferenceStep;
    const std::vector<double> values = evaluate(around, false).values;
    const double margin = event_.margin(values.back());
    Vector slopes(dimension_);
    for (Index axis = 0; axis < dimension_; ++axis) {
      slopes[axis] = (event_.margin(values[as_size(axis)]) - margin) / kDifferenceStep;
    }
    const double steepness = slopes.stableNorm();
    slopes /= steepness;
    const Vector move = (slopes.dot(scores) - margin / steepness) * slopes - scores;
    length = move.norm();
    if (!std::isfinite(length)) {
      return false;
    }
    // Full steps circle around the point on a strongly curved edge.
    scores += move * std::min(step < kDescentSteps / 2 ? 1 : 0.5, kLongestStep / length);
  }
  return length < 1 && scores.norm() < kFarthestScore;
}

// From the most probable candidates that no earlier seed accounts for.
void EventSampler::seed(const std::vector<Draws>& candidates) {
  std::vector<std::pair<double, Vector>> ranked;
  for (const Draws& draws : candidates) {
    for (std::size_t row = 0; row < draws.size(); ++row) {
      const Vector scores = draws.scores.row(as_index(row));
      ranked.emplace_back(log_chance(draws, row) - scores.squaredNorm() / 2, scores);
    }
  }
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  std::vector<Vector> means;
  std::size_t seeds = 0;
  for (auto candidate = ranked.begin(); candidate != ranked.end() && seeds < kMostSeeds;
       ++candidate) {
    Vector& scores = candidate->second;
    const auto is_near = [&](const Vector& mean) { return (mean - scores).squaredNorm() < 1; };
    const auto shadows = [&](const Vector& mean) {
      return is_near(mean) || scores.dot(mean) > std::max(kSeedsShadow * mean.squaredNorm(), 1.0);
    };
    if (std::any_of(means.begin(), means.end(), shadows)) {
      continue;
    }
    ++seeds;
    means.push_back(scores);  // For jumps, and for where the event is only possible.
    if (descend(scores) && std::none_of(means.begin(), means.end(), is_near)) {
      means.push_back(scores);
    }
  }
  double nearest = kFarthestScore * kFarthestScore;
  const double share = (1 - kPlainShare - kEvenlyShared) / static_cast<double>(means.size());
  const Vector origin = Vector::Zero(dimension_);
  mixture_ = {{origin, 1, kPlainShare}};
  for (const Vector& mean : means) {
    mixture_.push_back({mean, 1, share});
    nearest = std::min(nearest, mean.squaredNorm());
  }
  // For an event that surrounds the origin.
  mixture_.push_back(
      {origin, std::sqrt(1 + nearest / static_cast<double>(dimension_)), kEvenlyShared});
}

// One step of expectation maximisation, towards the predicted event and the possible one in equal
// parts.
void EventSampler::adapt(const Draws& draws) {
  if (draws.size() == 0) {
    return;
  }
  Vector predicted(as_index(draws.size()));
  Vector possible(predicted.size());
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double log_weight = std::log(draws.weights[row]);
    predicted[as_index(row)] = event_.holds(draws.values[row]) ? log_weight : -HUGE_VAL;
    possible[as_index(row)] = log_weight + log_chance(draws, row);
  }
  const Vector target = shares_of(predicted) + shares_of(possible);
  const Table shares = responsibilities(draws.scores);
  // A mean rests on the old one as on so many draws. With fewer, it would mostly follow noise.
  const double inertia = 2 + static_cast<double>(dimension_) / 2;
  const auto worth = [](const Vector& weights) { return 1 / weights.squaredNorm(); };

  std::vector<Component> next;
  for (std::size_t k = 0; k < mixture_.size(); ++k) {
    Component own = mixture_[k];
    Vector weights = target.cwiseProduct(shares.col(as_index(k)));
    own.share = weights.sum() / target.sum();
    if (k == 0) {
      next.push_back(own);
      continue;
    }
    if (!(own.share > kLeastMass)) {
      continue;
    }
    weights /= weights.sum();
    if (worth(weights) < inertia) {
      weights = weights.cwiseSqrt() / weights.cwiseSqrt().sum();
    }
    const double trust = worth(weights) / (worth(weights) + inertia);
    own.mean += trust * (draws.scores.transpose().lazyProduct(weights) - own.mean);
    const double variance =
        (draws.scores.rowwise() - own.mean.transpose()).rowwise().squaredNorm().dot(weights) /
        static_cast<double>(dimension_);
    // Narrower than the inputs, a component would give weights without bound.
    own.spread = std::max(own.spread + trust * (std::sqrt(variance) - own.spread), 1.0);
    const auto twin = std::find_if(next.begin() + 1, next.end(), [&](const Component& other) {
      return (other.mean - own.mean).squaredNorm() < kSameMean;
    });
    if (twin == next.end()) {
      next.push_back(own);
    } else {
      twin->share += own.share;
      twin->mean += own.share / twin->share * (own.mean - twin->mean);
      twin->spread += own.share / twin->share * (own.spread - twin->spread);
    }
  }
  if (next.size() == 1) {
    return;
  }
  double total = 0;
  for (Component& own : next) {
    own.share =
        (1 - kPlainShare - kEvenlyShared) * own.share +
        (&own == next.data() ? kPlainShare : kEvenlyShared / static_cast<double>(next.size() - 1));
    total += own.share;
  }
  for (Component& own : next) {
    own.share /= total;
  }
  mixture_ = std::move(next);
}

}  // namespace annr::detail
