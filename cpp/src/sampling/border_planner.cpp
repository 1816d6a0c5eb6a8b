#include "sampling/border_planner.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/classes/classifier.h"
#include "numeric/dimension.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// The places tried for each query: new ones, and the best of the last query's.
constexpr std::size_t kFresh = 48;
constexpr std::size_t kKept = 16;

// The chance that a class or a border that no site has shown lies at any one place.
constexpr double kUnseen = 0.005;

// Of the room around a query, for its stretch of the border. A higher power would drown the rest of
// its gain, and send all queries to the corners.
constexpr double kMaxExponent = 9;

// On a wall, half of the room around a query is outside the domain.
constexpr double kWall = 0.5;

// A fit may lag by one site in so many, which keeps the cost of a query in proportion to a sweep's.
constexpr std::size_t kRefit = 60;

// Near a border the process is all but linear. Far from one, a full step would cross the domain.
constexpr int kBorderSteps = 4;
constexpr double kLongestMove = 0.25;

// The class of the sites at which f failed. Its borders matter less, as they hold no result.
constexpr Label kFailure = ~Label{0};
constexpr double kFailureShare = 0.25;

}  // namespace

BorderPlanner::BorderPlanner(const Settings& settings, const Frame& frame, VoronoiSearch& search,
                             const Workers& workers)
    : settings_(settings),
      frame_(frame),
      search_(search),
      sites_(search.sites()),
      workers_(workers) {}

BorderPlanner::~BorderPlanner() = default;

void BorderPlanner::refit() {
  std::vector<PointId> settled;
  std::size_t changes = 0;
  for (PointId site = 0; site < sites_.size(); ++site) {
    if (sites_.known(site) || sites_.status[site] == Status::Failed) {
      settled.push_back(site);
      changes += sites_.records[site].changed > fitted_at_ ? 1 : 0;
    }
  }
  if (classifier_ && changes * kRefit < settled.size()) {
    return;
  }
  // The classifier knows its points by their places, so the old ones keep theirs.
  std::vector<bool> fitted(sites_.size());
  for (const PointId site : fitted_sites_) {
    fitted[site] = true;
  }
  std::copy_if(settled.begin(), settled.end(), std::back_inserter(fitted_sites_),
               [&](PointId site) { return !fitted[site]; });
  const bool none_withdrawn = fitted_sites_.size() == settled.size();
  if (!none_withdrawn) {
    fitted_sites_ = settled;
  }
  std::vector<double> points;
  std::vector<Label> labels;
  for (const PointId site : fitted_sites_) {
    points.insert(points.end(), sites_.point(site), sites_.point(site) + sites_.dimension);
    labels.push_back(sites_.known(site)
                         ? static_cast<Label>(*sites_.height(site) / Sites::kHeightPerValue)
                         : kFailure);
  }
  classifier_ = std::make_unique<Classifier>(sites_.torus(), std::move(points), std::move(labels),
                                             none_withdrawn ? classifier_.get() : nullptr);
  fitted_at_ = sites_.clock;
}

// Uniform points find the long borders, and points beside sites the short ones.
std::vector<double> BorderPlanner::starting_places(Random& random) const {
  const std::size_t dimension = sites_.dimension;
  std::vector<double> places(kFresh * dimension);
  frame_.draw(random, kFresh, places.data());
  std::vector<Neighbour> found;
  for (std::size_t row = 0; row < kFresh / 2; ++row) {
    const double* site = sites_.point(fitted_sites_[random.below(fitted_sites_.size())]);
    sites_.index.nearest(site, 2 * dimension + 2, found);
    double* place = &places[row * dimension];
    double square = 0;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      square += power(place[axis] - site[axis], 2);
    }
    const double share =
        std::min(1.0, random.uniform() * std::sqrt(found.back().squared_distance / square));
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      place[axis] = site[axis] + share * (place[axis] - site[axis]);
    }
  }
  places.insert(places.end(), runners_up_.begin(), runners_up_.end());
  return places;
}

// By Newton's method, as far as the walls allow.
void BorderPlanner::move_to_border(double* place) const {
  const std::size_t dimension = sites_.dimension;
  const Separator* border = classifier_->classify(place).border;
  for (int step = 0; step < kBorderSteps && border != nullptr; ++step) {
    Coordinates gradient;
    const double mean = border->slope(place, gradient.data());
    const double steepness = std::sqrt(
        std::inner_product(gradient.data(), gradient.data() + dimension, gradient.data(), 0.0));
    if (!(steepness > 0)) {
      return;
    }
    const double length = std::clamp(mean / steepness, -kLongestMove, kLongestMove);
    Coordinates goal;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      goal[axis] = place[axis] - length * gradient[axis] / steepness;
      goal[axis] =
          frame_.periodic(axis) ? goal[axis] : std::clamp(goal[axis], 0.0, frame_.sides()[axis]);
    }
    const double inside = frame_.reach(place, goal.data());
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      place[axis] += inside * (goal[axis] - place[axis]);
    }
    sites_.torus().wrap(place);
  }
}

// About the misclassified share that a query would put right: the chance of a wrong label, times
// the room that the border may be in, times the stretch of it that no site has seen.
double BorderPlanner::expected_gain(const double* place) const {
  const std::size_t dimension = sites_.dimension;
  const double room = std::sqrt(sites_.index.nearest(place).squared_distance);
  const Classifier::Verdict verdict = classifier_->classify(place);
  double across = 0;
  if (verdict.border != nullptr) {
    Coordinates gradient;
    verdict.border->slope(place, gradient.data());
    const double square =
        std::inner_product(gradient.data(), gradient.data() + dimension, gradient.data(), 0.0);
    const double variance = verdict.border->belief(place).variance;
    across = std::min(room, std::sqrt(variance / square)) * variance /
             (variance + verdict.border->noise());
  }
  double gain = ((1 - verdict.chance) * across + kUnseen * room) *
                std::pow(room, std::min(static_cast<double>(dimension) - 1, kMaxExponent));
  gain *= std::exp(frame_.log_density(place));
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double to_wall = std::min(place[axis], frame_.sides()[axis] - place[axis]);
    if (!frame_.periodic(axis) && frame_.step(axis) == 0) {
      gain *= std::min(1.0, kWall + (1 - kWall) * to_wall / room * 2);
    }
  }
  return verdict.label == kFailure || verdict.runner_up == kFailure ? kFailureShare * gain : gain;
}

bool BorderPlanner::propose(Turn& turn) {
  if (sites_.size() > Classifier::kMaxGlobalPoints || search_.constant()) {
    return false;
  }
  search_.catch_up();
  refit();
  const std::size_t dimension = sites_.dimension;
  Random random(settings_.seed, ~sites_.size());
  std::vector<double> places = starting_places(random);
  // Each place competes both as it is, for an unseen class, and on the nearest border.
  const std::size_t starts = places.size() / dimension;
  places.resize(2 * places.size());
  std::copy_n(places.data(), starts * dimension, &places[starts * dimension]);
  std::vector<std::pair<double, std::size_t>> ranking(2 * starts);
  const auto rate = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t row = begin; row < end; ++row) {
      double* place = &places[row * dimension];
      if (row >= starts) {
        move_to_border(place);
      }
      frame_.snap(place);
      const double score = expected_gain(place);
      ranking[row] = {score > 0 ? -score : 0, row};
    }
  };
  workers_.for_each(ranking.size(), 2 * Classifier::kMicroseconds, rate);
  std::sort(ranking.begin(), ranking.end());

  const auto allowed = std::make_unique<bool[]>(ranking.size());
  frame_.allowed(places.data(), ranking.size(), allowed.get());
  runners_up_.clear();
  std::vector<bool> taken(starts);
  for (const auto& [negated_score, row] : ranking) {
    if (negated_score < 0 && allowed[row] && !taken[row % starts] &&
        runners_up_.size() <= kKept * dimension) {
      taken[row % starts] = true;
      runners_up_.insert(runners_up_.end(), &places[row * dimension],
                         &places[row * dimension] + dimension);
    }
  }
  if (runners_up_.empty()) {
    return false;
  }
  Coordinates query;
  std::copy_n(runners_up_.data(), dimension, query.data());
  runners_up_.erase(runners_up_.begin(),
                    runners_up_.begin() + static_cast<std::ptrdiff_t>(dimension));
  return turn.offer(query.data(), std::nullopt);
}

}  // namespace annr::detail
