#include "voronoi/search/placement.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "numeric/dimension.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// Places tried between a site and a forbidden query. A border nearer to the site than the first is
// left alone, so that none is traced without end.
constexpr std::size_t kRetreatSteps = 16;

// A query this close to a site is that site, up to the rounding of a grid's coordinates.
constexpr double kSamePlace = 1e-12;

}  // namespace

Placement::Placement(const Frame& frame, const Sites& sites, const Rule& rule,
                     CandidateQueue& queue)
    : frame_(frame), sites_(sites), rule_(rule), queue_(queue), constrained_(frame.restricted()) {
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    constrained_ = constrained_ || frame.step(axis) > 0;
  }
}

void Placement::write_query(CandidateQueue::Slot slot, double* query) const {
  const Candidate& candidate = queue_.candidate(slot);
  if (candidate.placed) {
    std::copy_n(queue_.centre(slot), sites_.dimension, query);
  } else {
    rule_.locate(candidate.rating, queue_.vertices(slot), queue_.centre(slot), query);
    sites_.torus().wrap(query);
  }
}

// Moves a query towards a site until it is allowed, or fails. The test gets all places at once.
bool Placement::retreat(PointId site, double* query) const {
  const std::size_t dimension = sites_.dimension;
  Coordinates scratch;
  const double* to = sites_.torus().image(sites_.point(site), query, scratch.data());
  std::vector<double> places(kRetreatSteps * dimension);
  for (std::size_t step = 0; step < kRetreatSteps; ++step) {
    double* place = &places[step * dimension];
    const double share = static_cast<double>(step) / kRetreatSteps;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      place[axis] = query[axis] + share * (to[axis] - query[axis]);
    }
    sites_.torus().wrap(place);
    frame_.snap(place);
  }
  std::array<bool, kRetreatSteps> allowed{};
  frame_.allowed(places.data(), kRetreatSteps, allowed.data());
  const auto first =
      static_cast<std::size_t>(std::find(allowed.begin(), allowed.end(), true) - allowed.begin());
  if (first < kRetreatSteps) {
    std::copy_n(&places[first * dimension], dimension, query);
  }
  return first < kRetreatSteps;
}

bool Placement::place_top() {
  const CandidateQueue::Slot slot = queue_.top();
  Candidate& candidate = queue_.candidate(slot);
  if (!constrained_ || candidate.placed) {
    return true;
  }
  const auto clearance = [&](const Coordinates& point) {
    return std::sqrt(sites_.index.nearest(point.data()).squared_distance);
  };
  Coordinates query;
  write_query(slot, query.data());
  const double wanted_room = clearance(query);
  frame_.snap(query.data());
  const bool allowed = !frame_.restricted() || retreat(candidate.site, query.data());
  const double room = allowed ? clearance(query) : 0;

  queue_.take();
  if (room < kSamePlace) {
    queue_.release(slot);
    return false;
  }
  candidate.placed = true;
  candidate.radius = room;
  candidate.rating.size *= power(std::min(room / wanted_room, 1.0), sites_.dimension);
  queue_.move_centre(slot, query.data());
  queue_.put_back(slot, rule_.score(candidate.rating));
  return false;
}

}  // namespace annr::detail
