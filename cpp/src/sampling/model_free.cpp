#include "sampling/model_free.h"

#include "numeric/dimension.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// Even beside a corner of the domain, one of so many of a population's moves mostly stays inside.
constexpr std::size_t kMaxMoves = 64;

// Holes alone find a density's mass in this many dimensions.
constexpr double kDimensionsForHoles = 2;

}  // namespace

bool VoronoiProposer::propose(Turn& turn) {
  Coordinates point;
  while (const auto origin = search_.propose(point.data())) {
    if (turn.offer(point.data(), origin)) {
      return true;
    }
  }
  return false;
}

// The more dimensions there are, the more turns it takes.
bool EvolutionProposer::propose(Turn& turn) {
  const Frame& frame = context_.frame;
  Random random(context_.settings.seed + 1, turn.number());
  if (random.uniform() * static_cast<double>(frame.dimension()) < kDimensionsForHoles) {
    return false;
  }
  for (std::size_t tried = 0; tried < kMaxMoves; ++tried) {
    Coordinates point;
    const PointId parent = population_.propose_move(random, point.data());
    if (parent != kNoPoint && frame.reach(search_.sites().point(parent), point.data()) >= 1 &&
        turn.offer(point.data(), search_.blind_origin())) {
      return true;
    }
  }
  return false;
}

}  // namespace annr::detail
