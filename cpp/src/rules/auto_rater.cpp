#include "rules/auto_rater.h"

#include <algorithm>
#include <cmath>

#include "base/power.h"

namespace annr::detail {
namespace {

// With this factor, the residuals beside a jump come to all of its variation.
constexpr double kResidualWeight = 2;

}  // namespace

AutoRater::AutoRater(const Settings& settings, const Frame& frame, const Sites& sites,
                     const Scales& scales)
    : settings_(settings),
      sites_(sites),
      scales_(scales),
      walls_(settings, frame),
      gaps_(sites, scales, settings.log),
      held_out_(sites.dimension) {}

double AutoRater::begin(Cell& cell, double* start) {
  gaps_.begin(cell);
  walls_.enclose(cell, gaps_.flat(), start);
  const bool fits = settings_.predictor != Predictor::Nearest && sites_.known(cell.site());
  residual_ = fits ? held_out_residual(cell) : -1;
  return residual_;
}

// Divided by the squared distance to the neighbours, so that it still holds once they are closer.
double AutoRater::held_out_residual(const Cell& cell) {
  nearest_.clear();
  for (const Neighbour& neighbour : cell.gathered()) {
    if (neighbour.squared_distance > 0 && sites_.known(neighbour.id) &&
        (!settings_.log || std::isfinite(sites_.height(neighbour.id)[0]))) {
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
    nearest_.resize(std::min(nearest_.size(), 2 * dimension + 1));
  }
  values_.assign(sites_.outputs, 0);
  held_out_.start(cell.centre(), values_.data(), values_.size());
  for (const Neighbour& neighbour : nearest_) {
    for (std::size_t output = 0; output < values_.size(); ++output) {
      values_[output] = gaps_.of(neighbour.id, output);
    }
    held_out_.add(sites_.point(neighbour.id), values_.data());
  }
  double sum = 0;
  for (const double residual : held_out_.residuals()) {
    sum += residual * residual;
  }
  const double residual = std::sqrt(sum) * unit() / nearest_[dimension / 2].squared_distance;
  return std::isfinite(residual) ? residual : -1;
}

// One residual can be small by luck, so those of all the vertex's sites count.
double AutoRater::expected_residual(const Cell& cell, const PlaneId* planes, double radius) const {
  double sum = 0;
  double count = 0;
  cell.for_each_site(planes, [&](PointId site) {
    const double residual = site == cell.site() ? residual_ : sites_.records[site].residual;
    if (residual >= 0) {
      sum += residual;
      count += 1;
    }
  });
  return count > 0 ? sum / count * radius * radius : HUGE_VAL;
}

// The height of the densest of the vertex's sites.
double AutoRater::level(const Cell& cell, const PlaneId* planes) const {
  double level = -HUGE_VAL;
  cell.for_each_site(planes, [&](PointId site) {
    for (std::size_t output = 0; output < sites_.outputs && sites_.known(site); ++output) {
      level = std::max(level, sites_.height(site)[output] + scales_.lag(output));
    }
  });
  return level;
}

Rating AutoRater::rate(const Cell& cell, const VertexView& vertex, Hole& hole) {
  gaps_.catch_up(cell);
  const std::size_t dimension = sites_.dimension;
  const double* site = cell.centre();
  double squared_radius = 0;
  std::size_t known = sites_.status[cell.site()] == Status::Known ? 1 : 0;
  std::size_t failed = sites_.status[cell.site()] == Status::Failed ? 1 : 0;
  for (std::size_t i = 0; i < dimension; ++i) {
    hole.centre[i] = site[i] + vertex.position[i];
    squared_radius += vertex.position[i] * vertex.position[i];
    known += gaps_.status(vertex.planes[i]) == Status::Known ? 1 : 0;
    failed += gaps_.status(vertex.planes[i]) == Status::Failed ? 1 : 0;
  }
  hole.radius = std::sqrt(squared_radius);
  walls_.keep_inside(cell, vertex.planes, hole);

  Rating rating;
  rating.size = power(hole.radius, dimension) * failure_discount(known, failed);
  rating.variation = gaps_.deviation(vertex.planes, known) * unit();
  if (settings_.predictor == Predictor::Nearest) {
    // In few dimensions any slope is a step to the nearest neighbour; in many, treating it as one
    // crowds the queries around peaks.
    rating.roughness =
        std::max(gaps_.sharpness(),
                 4 / static_cast<double>(std::max<std::size_t>(dimension * dimension, 4)));
  } else if (rating.variation > 0) {
    const double residual = kResidualWeight * expected_residual(cell, vertex.planes, hole.radius);
    const double missed = std::min(1.0, residual / rating.variation);
    rating.variation *= missed;
    // A linear fit misses curvature too, which is no jump.
    rating.roughness =
        settings_.predictor == Predictor::Linear ? missed * gaps_.sharpness() : missed;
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
