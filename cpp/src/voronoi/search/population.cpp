#include "voronoi/search/population.h"

#include <algorithm>
#include <cmath>

#include "numeric/dimension.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// The density is flattened at least this much, so that its flanks are sampled too.
constexpr double kMinTemperature = 2;

// It is flattened further until this share of the sites is within kEliteDepth temperatures of the
// top. With fewer, the population would collapse before it reaches the peak.
constexpr double kEliteShare = 0.04;
constexpr double kEliteDepth = 3;
constexpr std::size_t kLeastElitePerAxis = 4;  // Their differences must span the space.

// In temperatures. Deeper sites would hardly ever be drawn.
constexpr double kDeepest = 8;

// A member's weight has the volume around it, and the error of the fit there, to this power.
constexpr double kNeedExponent = 0.7;
constexpr double kErrorRange = 1e3;  // Either side of 1, so that no member takes all draws or none.

// Members are chosen anew after one new site in so many, which keeps the cost of a move bounded.
constexpr std::size_t kSitesPerNewcomer = 25;

// Of a difference. Shorter moves would all but repeat their parent.
constexpr double kLeastShare = 0.1;

constexpr std::size_t kMaxMembers = 8192;  // Bounds the cost of a selection.
constexpr std::size_t kCrowd = 6;          // The members whose distance tells how crowded one is.
constexpr double kShortestMove = 1e-9;     // A little above the search's resolution.

}  // namespace

std::vector<Population::Member> Population::known_sites() const {
  const Ranges ranges = sites_.current_ranges();
  std::vector<Member> members;
  for (PointId site = 0; site < sites_.size(); ++site) {
    double depth = HUGE_VAL;
    for (std::size_t output = 0; output < sites_.outputs && sites_.known(site); ++output) {
      depth = std::min(depth, ranges.highest(output) - sites_.height(site)[output]);
    }
    if (depth < 1e300) {
      members.push_back({site, depth / Sites::kHeightPerValue});
    }
  }
  return members;
}

double Population::temperature(std::vector<Member>& members) const {
  const std::size_t rank =
      kLeastElitePerAxis * sites_.dimension +
      static_cast<std::size_t>(kEliteShare * static_cast<double>(members.size()));
  const auto ranked =
      members.begin() + static_cast<std::ptrdiff_t>(std::min(rank, members.size() - 1));
  std::nth_element(members.begin(), ranked, members.end(),
                   [](const Member& a, const Member& b) { return a.depth < b.depth; });
  return std::max(kMinTemperature, ranked->depth / kEliteDepth);
}

// Lonely and badly fitted members weigh more, which spreads the moves to the ends of a ridge.
void Population::select() {
  const std::size_t dimension = sites_.dimension;
  std::vector<Member> members = known_sites();
  std::vector<double> weights;
  if (members.size() > std::max(2 * dimension, kCrowd)) {
    const double unit = temperature(members);
    const auto deep = [&](const Member& member) { return member.depth > kDeepest * unit; };
    members.erase(std::remove_if(members.begin(), members.end(), deep), members.end());
    Random random(sites_.size());
    while (members.size() > kMaxMembers) {
      members[random.below(members.size())] = members.back();
      members.pop_back();
    }

    PointIndex index(sites_.torus());
    for (const Member& member : members) {
      index.insert(member.site, sites_.point(member.site));
    }
    weights.resize(members.size());
    const auto weigh = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      std::vector<Neighbour> crowd;
      for (std::size_t i = begin; i < end; ++i) {
        index.nearest(sites_.point(members[i].site), kCrowd, crowd);
        const double squared_spacing = crowd.back().squared_distance + 1e-300;
        const double log_volume = 0.5 * static_cast<double>(dimension) * std::log(squared_spacing);
        const double error = sites_.records[members[i].site].residual * squared_spacing;
        weights[i] = kNeedExponent *
                         (log_volume + std::log(std::clamp(error, 1 / kErrorRange, kErrorRange))) -
                     members[i].depth / unit;
      }
    };
    workers_.for_each(members.size(), static_cast<double>(dimension), weigh);

    const double heaviest = *std::max_element(weights.begin(), weights.end());
    double sum = 0;
    for (double& weight : weights) {
      weight = sum += std::exp(weight - heaviest);
    }
  }
  members_.swap(members);
  cumulative_weights_.swap(weights);
  next_selection_ = sites_.size() + sites_.size() / kSitesPerNewcomer + 1;
}

PointId Population::draw(Random& random) const {
  return members_[random.pick(cumulative_weights_)].site;
}

PointId Population::propose_move(Random& random, double* point) {
  if (sites_.size() >= next_selection_) {
    select();
  }
  if (cumulative_weights_.empty()) {
    return kNoPoint;
  }
  const PointId parent = draw(random);
  const double* from = sites_.point(draw(random));
  Coordinates scratch;
  const double* to = sites_.torus().image(sites_.point(draw(random)), from, scratch.data());
  const double share = kLeastShare + (1 - kLeastShare) * random.uniform();
  double squared_length = 0;
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    const double move = share * (to[axis] - from[axis]);
    point[axis] = sites_.point(parent)[axis] + move;
    squared_length += power(move, 2);
  }
  sites_.torus().wrap(point);
  return squared_length > power(kShortestMove, 2) ? parent : kNoPoint;
}

}  // namespace annr::detail
