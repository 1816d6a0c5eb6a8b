#include "voronoi/rules/auto_rater.h"

#include <algorithm>
#include <cmath>

#include "numeric/dimension.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// With this factor, the residuals beside a jump come to all of its variation.
constexpr double kResidualWeight = 2;

// Of the held-out spline. A flatter one rings so widely at a jump that it hides where the jump is.
constexpr double kFlatness = 0.7;

// Noise alone makes a difference of more deviations than this one time in twenty.
constexpr double kNoiseBand = 2;

// The error that a hole is given where only noise is seen, in deviations. More points hardly lower
// it, but with none the search would crowd around each stray value.
constexpr double kNoiseFloor = 0.25;

// Up to this dimension any slope is a step to the nearest neighbour. In many, treating it as one
// crowds the queries around peaks.
constexpr double kSteppedDimension = 2;

// Whether the predictor's error is the variation of the values itself.
bool is_stepped(const Settings& settings) {
  return settings.predictor == Predictor::Nearest || settings.labels;
}

}  // namespace

AutoRater::AutoRater(const Settings& settings, const Frame& frame, const Sites& sites,
                     const Scales& scales)
    : settings_(settings),
      frame_(frame),
      weighs_(frame.has_distribution() && !settings.log),
      sites_(sites),
      scales_(scales),
      walls_(settings, frame),
      gaps_(settings, sites, scales),
      held_out_(sites.dimension, kFlatness) {}

double AutoRater::begin(Cell& cell, double* start) {
  gaps_.begin(cell);
  walls_.enclose(cell, gaps_.flat(), start);
  noise_ = settings_.noisy() ? scales_.noise() * unit() : 0;
  const bool fits = !is_stepped(settings_) && sites_.known(cell.site());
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
  values_.resize(scales_.guides().size());
  held_out_.start(cell.centre(), values_.size());
  for (const Neighbour& neighbour : nearest_) {
    for (std::size_t guide = 0; guide < values_.size(); ++guide) {
      values_[guide] = gaps_.of(neighbour.id, guide);
    }
    Coordinates scratch;
    held_out_.add(sites_.torus().image(sites_.point(neighbour.id), cell.centre(), scratch.data()),
                  values_.data());
  }
  if (!held_out_.solve()) {
    return 0;
  }
  double sum = 0;
  for (std::size_t guide = 0; guide < values_.size(); ++guide) {
    sum += power(held_out_.prediction(guide), 2);
  }
  const double gain = noise_ > 0 ? std::hypot(1.0, held_out_.noise_gain()) : 1;
  const double residual =
      beyond_noise(std::sqrt(sum) * unit(), gain) / nearest_[dimension / 2].squared_distance;
  return std::isfinite(residual) ? residual : -1;
}

// What is left of a difference if the noise, magnified by `gain`, explains all that it can.
double AutoRater::beyond_noise(double size, double gain) const {
  if (noise_ == 0) {
    return size;
  }
  const double explained = kNoiseBand * gain * noise_ / size;
  return explained < 1 ? size * std::sqrt(1 - explained * explained) : 0;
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
    for (const std::size_t output : scales_.guides()) {
      if (sites_.known(site)) {
        level = std::max(level, sites_.height(site)[output] + scales_.lag(output));
      }
    }
  });
  return level;
}

// A hole that reaches into the tails holds less probability than a smaller one within it, beside
// the site. Shrinks it to the best of those, and returns the inputs' density at its centre.
double AutoRater::draw_in(const double* site, Hole& hole) const {
  constexpr double kShrinkage = 0.75;
  constexpr int kMostSteps = 12;
  const std::size_t dimension = sites_.dimension;
  // The error grows with the radius too.
  const double least_gain = -static_cast<double>(dimension + 1) * std::log(kShrinkage);
  double log_density = frame_.log_density(hole.centre);
  for (int step = 0; step < kMostSteps; ++step) {
    Coordinates nearer;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      nearer[axis] = site[axis] + kShrinkage * (hole.centre[axis] - site[axis]);
    }
    const double denser = frame_.log_density(nearer.data());
    if (denser - log_density < least_gain) {
      break;
    }
    std::copy_n(nearer.data(), dimension, hole.centre);
    hole.radius *= kShrinkage;
    log_density = denser;
  }
  return std::exp(log_density);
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

  const double density = weighs_ ? draw_in(site, hole) : 1;

  Rating rating;
  rating.size = density * walls_.volume(hole.radius) * failure_discount(known, failed);
  rating.variation = beyond_noise(gaps_.deviation(vertex.planes, known) * unit(), 1);
  if (is_stepped(settings_)) {
    const double stepped = std::min(1.0, kSteppedDimension / static_cast<double>(dimension));
    rating.roughness = std::max(gaps_.sharpness(), stepped * stepped);
  } else if (rating.variation > 0) {
    const double residual = kResidualWeight * expected_residual(cell, vertex.planes, hole.radius);
    const double missed = std::min(1.0, residual / rating.variation);
    rating.variation *= missed;
    // A linear fit misses curvature too, which is no jump.
    rating.roughness =
        settings_.predictor == Predictor::Linear ? missed * gaps_.sharpness() : missed;
  }
  if (noise_ > 0) {  // The noise is an error everywhere alike, and has no place to be pulled to.
    const double total = std::hypot(rating.variation, kNoiseFloor * noise_);
    rating.roughness *= power(rating.variation / total, 2);
    rating.variation = total;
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
