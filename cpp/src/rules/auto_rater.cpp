#include "rules/auto_rater.h"

#include <algorithm>
#include <cmath>

#include "base/power.h"
#include "search/tune.h"

namespace annr::detail {
namespace {

// Logarithms are cut off this far below the highest, which gives zero densities a finite one.
constexpr double kDeepest = 1e9 * Sites::kHeightPerValue;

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

// The sites of a vertex: the cell's own, and those behind its planes.
template <class Visit>
void for_each_site(const Cell& cell, const Plane* planes, std::size_t dimension, Visit visit) {
  visit(cell.site());
  for (std::size_t i = 0; i < dimension; ++i) {
    if (const PointId site = cell.neighbour(planes[i]); site != kNoPoint) {
      visit(site);
    }
  }
}

}  // namespace

AutoRater::AutoRater(const Settings& settings, const Frame& frame, const Sites& sites,
                     const Scales& scales)
    : settings_(settings),
      frame_(frame),
      sites_(sites),
      scales_(scales),
      is_box_(frame.domain().is_box()),
      spacing_per_reach_(std::pow(
          unit_ball_volume(sites.dimension) / static_cast<double>(settings.neighbours),
          1 / static_cast<double>(sites.dimension))),
      held_out_(sites.dimension) {}

double AutoRater::gap(PointId site, std::size_t output) const {
  const double gap = std::max(sites_.height(site)[output] - base_[output], settings_.log ? -kDeepest : -HUGE_VAL);
  return gap * scales_.per_height(output);
}

double AutoRater::begin(Cell& cell, double* start) {
  site_ = cell.site();
  base_.resize(sites_.outputs);
  for (std::size_t output = 0; output < sites_.outputs; ++output) {
    const double highest = scales_.ranges().highest(output);
    base_[output] = sites_.known(site_) ? sites_.height(site_)[output] : highest;
    base_[output] = settings_.log ? std::max(base_[output], highest - kDeepest) : base_[output];
  }
  margin_ = TUNE(MARGIN, settings_.predictor == Predictor::Nearest ? 0.25 : settings_.predictor == Predictor::Linear ? 0.0 : 0.1) * local_spacing(cell);
  add_walls(cell, start);
  const bool known = sites_.known(site_);
  plane_status_.clear();
  read_neighbours(cell);
  typical_squared_gap_ = known ? weigh_neighbours(cell) : 0;
  sharpness_ = typical_squared_gap_ > 0 ? sharpness() : 1;
  residual_ = known && settings_.predictor != Predictor::Nearest ? held_out_residual(cell) : -1;
  return residual_;
}

// The side of a cube with the volume that a site has to itself around here.
double AutoRater::local_spacing(const Cell& cell) const {
  const auto count = static_cast<double>(cell.gathered().size());
  const double exponent = 1 / static_cast<double>(sites_.dimension);
  return std::isfinite(cell.reach()) ? cell.ideal_reach() * spacing_per_reach_
                                     : std::pow(count, -exponent);
}

// A point on a wall wastes half its cell, and in many dimensions most deep holes are there. So the
// cell ends a margin short of the box, as far as it has room to.
void AutoRater::add_walls(Cell& cell, double* start) const {
  const std::size_t dimension = sites_.dimension;
  const double* centre = cell.centre();
  const std::vector<double>& sides = frame_.sides();
  Coordinates margins;
  Coordinates origin;
  double squared_length = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    margins[axis] = std::min(margin_, TUNE(MAXMARGIN, 0.1) * sides[axis]);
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

// Catches up with the planes that the cell has gained.
void AutoRater::read_neighbours(const Cell& cell) {
  const std::size_t first = plane_status_.size();
  const std::size_t outputs = sites_.outputs;
  plane_status_.resize(cell.size());
  plane_gaps_.resize(cell.size() * outputs);
  for (std::size_t plane = first; plane < cell.size(); ++plane) {
    const PointId id = cell.neighbour(static_cast<Plane>(plane));
    const Status status = id == kNoPoint ? Status::Withdrawn : sites_.status[id];
    plane_status_[plane] = status;
    for (std::size_t output = 0; output < outputs; ++output) {
      plane_gaps_[plane * outputs + output] = status == Status::Known ? gap(id, output) : 0;
    }
  }
}

// Weighs each neighbour by its squared gap and its nearness. Returns the typical squared gap.
double AutoRater::weigh_neighbours(const Cell& cell) {
  const double softening = 0.01 * cell.gathered().back().squared_distance;
  const std::size_t outputs = sites_.outputs;
  cumulative_weights_.resize(cell.size());
  double sum = 0;
  double total_nearness = 0;
  for (Plane plane = 0; plane < cell.size(); ++plane) {
    if (plane_status_[plane] == Status::Known) {
      const double nearness = power(softening / (power(cell.distance(plane), 2) + softening), 2);
      total_nearness += nearness;
      for (std::size_t output = 0; output < outputs; ++output) {
        sum += nearness * power(plane_gaps_[plane * outputs + output], 2);
      }
    }
    cumulative_weights_[plane] = sum;
  }
  return total_nearness > 0 ? sum / total_nearness : 0;
}

// 1 if the neighbours' values take two levels, as at a jump, and near 0 if they spread out. It is a
// power of Sarle's bimodality coefficient.
double AutoRater::sharpness() const {
  const std::size_t outputs = sites_.outputs;
  double sharpest = 0;
  for (std::size_t output = 0; output < outputs; ++output) {
    double count = 1;
    double sum = 0;
    for (std::size_t plane = 0; plane < plane_status_.size(); ++plane) {
      count += plane_status_[plane] == Status::Known ? 1 : 0;
      sum += plane_gaps_[plane * outputs + output];
    }
    const double mean = sum / count;
    double second = power(mean, 2);
    double third = -power(mean, 3);
    double fourth = power(mean, 4);
    for (std::size_t plane = 0; plane < plane_status_.size(); ++plane) {
      const double offset =
          plane_status_[plane] == Status::Known ? plane_gaps_[plane * outputs + output] - mean : 0;
      second += power(offset, 2);
      third += power(offset, 3);
      fourth += power(offset, 4);
    }
    const double bimodality = (power(third, 2) + power(second, 3) / count) / (fourth * second);
    sharpest = bimodality > sharpest ? std::min(bimodality, 1.0) : sharpest;
  }
  return std::pow(sharpest, TUNE(SHARP, 32));
}

// The vertices that straddle a jump may be few, and a climb from elsewhere ends in a flat hole.
void AutoRater::aim(const Cell& cell, Random& random, double* heading) {
  if (!(typical_squared_gap_ > 0) || random.uniform() > std::max(sharpness_, TUNE(AIMP, 0))) {
    return;
  }
  const auto chosen = std::lower_bound(cumulative_weights_.begin(), cumulative_weights_.end() - 1,
                                       random.uniform() * cumulative_weights_.back());
  const auto plane = static_cast<Plane>(chosen - cumulative_weights_.begin());
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    heading[axis] += TUNE(AIM, 2) * cell.normal(plane, axis);
  }
}

// Divided by the squared distance to the neighbours, so that it still holds once they are closer.
double AutoRater::held_out_residual(const Cell& cell) {
  nearest_.clear();
  for (const Neighbour& neighbour : cell.gathered()) {
    if (neighbour.squared_distance > 0 && sites_.known(neighbour.id) && (!settings_.log || std::isfinite(sites_.height(neighbour.id)[0]))) {
      nearest_.push_back(neighbour);
    }
  }
  const std::size_t dimension = sites_.dimension;
  if (nearest_.size() <= dimension) {
    return -1;
  }
  std::sort(nearest_.begin(), nearest_.end(), [](const Neighbour& a, const Neighbour& b) {
    return a.squared_distance < b.squared_distance;
  });
  if (settings_.predictor == Predictor::Linear) {
    nearest_.resize(std::min<std::size_t>(nearest_.size(), TUNE(LINN, 2) * dimension + 1));
  }
  gaps_.assign(sites_.outputs, 0);
  held_out_.start(cell.centre(), gaps_.data(), gaps_.size());
  for (const Neighbour& neighbour : nearest_) {
    for (std::size_t output = 0; output < gaps_.size(); ++output) {
      gaps_[output] = gap(neighbour.id, output);
    }
    held_out_.add(sites_.point(neighbour.id), gaps_.data());
  }
  double sum = 0;
  for (const double residual : held_out_.residuals()) {
    sum += residual * residual;
  }
  const double residual = std::sqrt(sum) * (settings_.log ? 1 : scales_.common()) / std::pow(nearest_[dimension / 2].squared_distance, TUNE(RP, 1));
  return std::isfinite(residual) ? residual : -1;
}

// Moves a hole that is outside the domain, or too near its wall, towards its sites.
void AutoRater::keep_inside(const Cell& cell, const Plane* planes, Hole& hole) const {
  const std::size_t dimension = sites_.dimension;
  Coordinates middle{};
  double count = 0;
  for_each_site(cell, planes, dimension, [&](PointId site) {
    count += 1;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      middle[axis] += (sites_.point(site)[axis] - middle[axis]) / count;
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
  for_each_site(cell, planes, dimension, [&](PointId site) {
    nearest = std::min(nearest, squared_distance(sites_.point(site), hole.centre, dimension));
  });
  hole.radius = std::sqrt(nearest);
}

// Of the `known` values at a vertex. Walls and sites without a value stand for a little of the
// cell's typical gap.
double AutoRater::deviation(const Plane* planes, std::size_t known, std::size_t pending) const {
  const std::size_t outputs = sites_.outputs;
  double squares = 0;
  for (std::size_t output = 0; output < outputs && known > 1; ++output) {
    double sum = 0;
    for (std::size_t i = 0; i < sites_.dimension; ++i) {
      const double gap = plane_gaps_[planes[i] * outputs + output];
      sum += gap;
      squares += gap * gap;
    }
    squares -= sum * sum / static_cast<double>(known);
  }
  const auto dimension = static_cast<double>(sites_.dimension);
  const double missing = TUNE(MISS, 0) * static_cast<double>(pending) + TUNE(MISSW, 0) * (dimension + 1 - static_cast<double>(known + pending));
  return std::sqrt((std::max(squares, 0.0) + missing * typical_squared_gap_) / dimension);
}

// One residual can be small by luck, so those of all the vertex's sites count.
double AutoRater::expected_residual(const Cell& cell, const Plane* planes, double radius) const {
  double sum = 0;
  double count = 0;
  for_each_site(cell, planes, sites_.dimension, [&](PointId site) {
    const double residual = site == site_ ? residual_ : sites_.records[site].residual;
    if (residual >= 0) {
      sum += residual;
      count += 1;
    }
  });
  return count > 0 ? sum / count * std::pow(radius * radius, TUNE(RP, 1)) : HUGE_VAL;
}

// The height of the densest of the vertex's sites.
double AutoRater::level(const Cell& cell, const Plane* planes) const {
  double level = -HUGE_VAL;
  for_each_site(cell, planes, sites_.dimension, [&](PointId site) {
    for (std::size_t output = 0; output < sites_.outputs && sites_.known(site); ++output) {
      level = std::max(level, sites_.height(site)[output] + scales_.lag(output));
    }
  });
  return level;
}

Rating AutoRater::rate(const Cell& cell, const VertexView& vertex, Hole& hole) {
  if (plane_status_.size() < cell.size()) {
    read_neighbours(cell);
  }
  const std::size_t dimension = sites_.dimension;
  const double* site = cell.centre();
  double squared_radius = 0;
  std::size_t known = sites_.status[site_] == Status::Known ? 1 : 0;
  std::size_t failed = sites_.status[site_] == Status::Failed ? 1 : 0;
  std::size_t pending = 0;
  for (std::size_t i = 0; i < dimension; ++i) {
    pending += plane_status_[vertex.planes[i]] == Status::Pending ? 1 : 0;
    hole.centre[i] = site[i] + vertex.position[i];
    squared_radius += vertex.position[i] * vertex.position[i];
    known += plane_status_[vertex.planes[i]] == Status::Known ? 1 : 0;
    failed += plane_status_[vertex.planes[i]] == Status::Failed ? 1 : 0;
  }
  hole.radius = std::sqrt(squared_radius);
  if (!is_box_) {
    keep_inside(cell, vertex.planes, hole);
  }

  Rating rating;
  rating.size = power(hole.radius, dimension) * failure_discount(known, failed);
  rating.variation = deviation(vertex.planes, known, pending) * (settings_.log ? 1 : scales_.common());
  rating.roughness = std::max(sharpness_, TUNE(BASE, 4) / static_cast<double>(dimension * dimension));
  if (settings_.predictor != Predictor::Nearest && rating.variation > 0) {
    const double share = std::min(1.0, TUNE(RK, 2) * expected_residual(cell, vertex.planes, hole.radius) / rating.variation);
    rating.roughness = share * (settings_.predictor == Predictor::Linear ? sharpness_ : 1);
    rating.variation *= std::pow(share, TUNE(RPOW, 1));
  }
  if (settings_.lam) {
    rating.variation /= hole.radius;
  }
  if (settings_.log) {
    rating.level = level(cell, vertex.planes);
  }
  return rating;
}

}  // namespace annr::detail
