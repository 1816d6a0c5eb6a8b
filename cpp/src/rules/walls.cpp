#include "rules/walls.h"

#include <algorithm>
#include <cmath>

#include "base/dimension.h"

namespace annr::detail {
namespace {

constexpr double kMaxMargin = 0.1;  // Of a side of the bounding box.

// Of the local spacing. It spreads points evenly, as the search for an unseen feature needs.
constexpr double kSearchMargin = 0.25;

// Fits err most where they extrapolate, and points just off a wall make slivers along it.
double margin_per_spacing(Predictor predictor) {
  return predictor == Predictor::Nearest ? kSearchMargin : predictor == Predictor::Smooth ? 0.1 : 0;
}

double squared_distance(const double* a, const double* b, std::size_t dimension) {
  double sum = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  }
  return sum;
}

double unit_ball_volume(std::size_t dimension) {
  const double half = 0.5 * static_cast<double>(dimension);
  return std::pow(3.141592653589793, half) / std::tgamma(half + 1);
}

}  // namespace

Walls::Walls(const Settings& settings, const Frame& frame)
    : frame_(frame),
      is_box_(frame.domain().is_box()),
      margin_per_spacing_(margin_per_spacing(settings.predictor)),
      spacing_per_reach_(
          std::pow(unit_ball_volume(frame.dimension()) / static_cast<double>(settings.neighbours),
                   1 / static_cast<double>(frame.dimension()))) {}

// The side of a cube with the volume that a site has to itself around here.
double Walls::local_spacing(const Cell& cell) const {
  const auto count = static_cast<double>(cell.gathered().size());
  const double exponent = 1 / static_cast<double>(frame_.dimension());
  return std::isfinite(cell.reach()) ? cell.ideal_reach() * spacing_per_reach_
                                     : std::pow(count, -exponent);
}

void Walls::enclose(Cell& cell, bool flat, double* start) {
  margin_ = (flat ? kSearchMargin : margin_per_spacing_) * local_spacing(cell);
  const std::size_t dimension = frame_.dimension();
  const double* centre = cell.centre();
  const std::vector<double>& sides = frame_.sides();
  Coordinates margins;
  Coordinates origin;
  double squared_length = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    margins[axis] = std::min(margin_, kMaxMargin * sides[axis]);
    const double inset = 1.01 * margins[axis];
    start[axis] = std::clamp(centre[axis], inset, sides[axis] - inset) - centre[axis];
    origin[axis] = 0;
    squared_length += start[axis] * start[axis];
  }
  double room = 1;
  if (squared_length > 0) {
    const Hit hit = cell.cast(origin.data(), start, std::sqrt(squared_length), nullptr, 0);
    room = std::min(room, 0.9 * hit.distance);
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    start[axis] *= room;
    cell.add_wall(axis, 1, std::max(sides[axis] - margins[axis] - centre[axis], start[axis]));
    cell.add_wall(axis, -1, std::max(centre[axis] - margins[axis], -start[axis]));
  }
}

void Walls::keep_inside(const Cell& cell, const PlaneId* planes, Hole& hole) const {
  if (is_box_) {
    return;
  }
  const std::size_t dimension = frame_.dimension();
  Coordinates middle{};
  double count = 0;
  cell.for_each_site(planes, [&](PointId site) {
    count += 1;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      middle[axis] += (cell.point(site)[axis] - middle[axis]) / count;
    }
  });
  const double length = std::sqrt(squared_distance(middle.data(), hole.centre, dimension));
  if (!(length > 0)) {
    return;
  }
  const double margin = margin_ / length;
  Coordinates beyond;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    beyond[axis] = hole.centre[axis] + margin * (hole.centre[axis] - middle[axis]);
  }
  const double wall = (1 + margin) * frame_.reach(middle.data(), beyond.data());
  const double share = std::max(wall - margin, 0.6 * wall);
  if (share >= 1 - 1e-12) {
    return;
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    hole.centre[axis] = middle[axis] + share * (hole.centre[axis] - middle[axis]);
  }
  double nearest = HUGE_VAL;
  cell.for_each_site(planes, [&](PointId site) {
    nearest = std::min(nearest, squared_distance(cell.point(site), hole.centre, dimension));
  });
  hole.radius = std::sqrt(nearest);
}

}  // namespace annr::detail
