#include "goals/outposts.h"

#include <algorithm>
#include <cmath>

#include "numeric/normal_quantile.h"

namespace annr::detail {
namespace {

constexpr Index kDirections = 600;

// Parts with a tenth of the known probability matter, and those nearer than the first number or
// beyond the second are looked for as if they were there.
constexpr double kNotablePart = 0.1;
constexpr double kNearestPart = 2.5;
constexpr double kFarthestPart = 6.3;

// A point so much further out than a flat edge lies beyond it even if its direction is off, as it
// is the more, the more axes there are.
double overshoot(Index dimension) {
  return std::min(1 + 0.05 * static_cast<double>(dimension), 1.5);
}

// Directions within this cosine of a known part lead to that part.
constexpr double kKnownCosine = 0.7;

// Added to a margin over the mean one, so that the model's opinion is not all that counts.
constexpr double kDistrust = 0.3;

}  // namespace

std::vector<double> find_outposts(const Frame& frame, const Samples& samples,
                                  const EventSampler& sampler, double probability,
                                  std::size_t count, Random& random) {
  const Index dimension = as_index(frame.dimension());
  const double distance =
      std::clamp(-normal_quantile(kNotablePart * probability), kNearestPart, kFarthestPart);
  const double radius = distance * overshoot(dimension);
  Table directions = Table::NullaryExpr(kDirections, dimension, [&] { return random.normal(); });
  directions.rowwise().normalize();
  const EventSampler::Draws found = sampler.evaluate(distance * directions, false);

  Vector appeal(kDirections);
  for (Index row = 0; row < kDirections; ++row) {
    appeal[row] = std::abs(sampler.event().margin(found.values[as_size(row)]));
  }
  appeal = (appeal.array() / appeal.mean() + kDistrust).inverse();
  for (const Vector& mode : sampler.modes()) {
    const Vector cosines = directions.lazyProduct(mode.normalized());
    appeal = (cosines.array() > kKnownCosine).select(0, appeal);
  }
  // How far the samples have gone in each direction.
  Vector reach = Vector::Zero(kDirections);
  Vector scores(dimension);
  for (std::size_t row = 0; row < samples.size(); ++row) {
    frame.to_scores(samples.point(row), scores.data());
    reach = reach.cwiseMax(directions.lazyProduct(scores));
  }
  std::vector<double> outposts;
  for (Index best = 0; outposts.size() < count * frame.dimension();) {
    const Vector promise = appeal.array() * (distance - reach.array());
    if (!promise.allFinite() || promise.maxCoeff(&best) <= 0) {
      break;
    }
    scores = (radius * directions.row(best)).cwiseMin(kFarthestPart).cwiseMax(-kFarthestPart);
    reach = reach.cwiseMax(directions.lazyProduct(scores));
    appeal[best] = 0;
    frame.from_scores(scores.data(), scores.data());
    outposts.insert(outposts.end(), scores.begin(), scores.end());
  }
  return outposts;
}

}  // namespace annr::detail
