#include "voronoi/rules/walls.h"

#include <algorithm>
#include <cmath>

#include "numeric/dimension.h"

namespace annr::detail {
namespace {

constexpr double kMaxMargin = 0.1;  // Of a side of the bounding box.

// Of the local spacing. It spreads points evenly, as the search for an unseen feature needs.
constexpr double kSearchMargin = 0.25;
constexpr double kSmoothMargin = 0.1;  // A spline extrapolates well over so short a way.

// Walks start just inside the margin, and short of the nearest bisector, so as to be on no plane.
constexpr double kStartInset = 1.01;
constexpr double kStartShare = 0.9;

// Where the domain is thinner than the margin, a hole keeps this share of the way to the wall.
constexpr double kLeastWayOut = 0.6;

// From this many spacings between layers, the variation across them would hide that within each.
constexpr double kSeparateLayers = 1.3;
constexpr double kLayerThickness = 1e-7;  // Of a step: thin, yet far above the breaking of ties.

// A hole that is outside by less than this share of its way is on the wall.
constexpr double kRounding = 1e-12;

// Fits err most where they extrapolate, and points just off a wall make slivers along it.
double margin_per_spacing(Predictor predictor) {
  return predictor == Predictor::Nearest  ? kSearchMargin
         : predictor == Predictor::Smooth ? kSmoothMargin
                                          : 0;
}

double squared_gap(const double* a, const double* b, std::size_t dimension) {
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
      spacing_per_radius_(
          std::pow(unit_ball_volume(frame.dimension()) / static_cast<double>(settings.neighbours),
                   1 / static_cast<double>(frame.dimension()))) {}

// The side of a cube with the volume that a site has to itself around here.
double Walls::local_spacing(const Cell& cell) const {
  const auto count = static_cast<double>(cell.gathered().size());
  const double exponent = 1 / static_cast<double>(frame_.dimension());
  return std::isfinite(cell.radius()) ? cell.ideal_radius() * spacing_per_radius_
                                      : std::pow(count, -exponent);
}

void Walls::enclose(Cell& cell, bool flat, double* start) {
  const double spacing = local_spacing(cell);
  margin_ = (flat ? kSearchMargin : margin_per_spacing_) * spacing;
  const std::size_t dimension = frame_.dimension();
  const double* centre = cell.centre();
  Coordinates above;  // How far the cell may extend from its site, like the next.
  Coordinates below;
  Coordinates origin;
  double squared_length = 0;
  layer_steps_.clear();
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double side = frame_.sides()[axis];
    origin[axis] = start[axis] = 0;
    if (frame_.periodic(axis)) {
      above[axis] = below[axis] = side / 2;
    } else if (frame_.step(axis) > kSeparateLayers * spacing) {
      above[axis] = below[axis] = kLayerThickness * frame_.step(axis);
      layer_steps_.push_back(frame_.step(axis));
    } else {
      const double margin = std::min(margin_, kMaxMargin * side);
      const double inset = kStartInset * margin;
      above[axis] = side - margin - centre[axis];
      below[axis] = centre[axis] - margin;
      start[axis] = std::clamp(centre[axis], inset, side - inset) - centre[axis];
      squared_length += start[axis] * start[axis];
    }
  }
  double room = 1;
  if (squared_length > 0) {
    const Hit hit = cell.cast(origin.data(), start, std::sqrt(squared_length), nullptr, 0);
    room = std::min(room, kStartShare * hit.distance);
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    start[axis] *= room;
    cell.add_wall(axis, 1, std::max(above[axis], start[axis]));
    cell.add_wall(axis, -1, std::max(below[axis], -start[axis]));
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
  const double length = std::sqrt(squared_gap(middle.data(), hole.centre, dimension));
  if (!(length > 0)) {
    return;
  }
  const double margin = margin_ / length;
  Coordinates beyond;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    beyond[axis] = hole.centre[axis] + margin * (hole.centre[axis] - middle[axis]);
  }
  const double wall = (1 + margin) * frame_.reach(middle.data(), beyond.data());
  const double share = std::max(wall - margin, kLeastWayOut * wall);
  if (share >= 1 - kRounding) {
    return;
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    hole.centre[axis] = middle[axis] + share * (hole.centre[axis] - middle[axis]);
  }
  double nearest = HUGE_VAL;
  cell.for_each_site(planes, [&](PointId site) {
    nearest = std::min(nearest, squared_gap(cell.point(site), hole.centre, dimension));
  });
  hole.radius = std::sqrt(nearest);
}

}  // namespace annr::detail
