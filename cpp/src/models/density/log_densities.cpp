#include "models/density/log_densities.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "models/density/ceiling.h"
#include "models/density/landscape.h"
#include "models/density/terrain.h"
#include "models/density/walkers.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// A typical prediction's time, by which batches are cut up for the threads.
constexpr double kMicroseconds = 5;

// They give the mean error to a twentieth.
constexpr Index kErrorWalkers = 512;

// A fit needs no ceiling if it is certain to this deviation at so many places all over the domain.
constexpr double kCertainDeviation = 0.5;

// So far outside the domain, in its sides, a quadratic is still finite.
constexpr double kFarthest = 1e6;

// The points whose deviations are computed together.
constexpr std::size_t kStrip = 64;

Walkers error_walkers(const Landscape& landscape) {
  Random random(1);
  return draw_walkers(landscape, kErrorWalkers, 1, random);
}

}  // namespace

class LogDensities::Output {
 public:
  Output(const Settings& settings, const Frame& frame, const Workers& workers, Readings readings)
      : noise_(settings.noise) {
    if (readings.evidence.size() == 0) {
      return;
    }
    landscape_.emplace(settings, frame, workers, std::move(readings), Landscape::Purpose::Predict,
                       nullptr);
    floor_ = landscape_->readings().floor();
    if (settings.estimates_noise) {
      for (const Landscape::Piece& piece : landscape_->pieces()) {
        noise_ += piece.share * piece.peak.tuning().noise;
      }
    }
    const Table spread = uniform_spread(frame);
    for (const Landscape::Piece& piece : landscape_->pieces()) {
      ceilings_.emplace_back();
      if (!(piece.peak.deviations(spread).maxCoeff() < kCertainDeviation)) {
        ceilings_.back().emplace(Chart(frame, piece.survey.shallow_points(), true), piece.evidence,
                                 spread);
      }
    }
  }

  // `gradient` is null, or starts as zeros.
  double value(const double* point, double* gradient) const {
    if (!landscape_ || !landscape_->supports(point)) {
      return floor_;
    }
    const Landscape::Region& region = landscape_->region_at(point);
    if (!region.cells) {
      return piece_value(region.first_piece, point, gradient);
    }
    const Cells::Shares weights = region.cells->weights(point);
    Cells::Shares logs{};
    double sum = 0;
    for (std::size_t cell = 0; cell < region.cells->count(); ++cell) {
      if (weights[cell] > 0) {
        Coordinates slopes;
        logs[cell] = piece_value(region.first_piece + cell, point,
                                 gradient == nullptr ? nullptr : slopes.data());
        sum += weights[cell] * logs[cell];
        for (std::size_t axis = 0; gradient != nullptr && axis < landscape_->frame().dimension();
             ++axis) {
          gradient[axis] += weights[cell] * slopes[axis];
        }
      }
    }
    if (gradient != nullptr) {
      region.cells->add_gradient(point, logs, gradient);
    }
    return sum;
  }

  Vector deviations(const Table& places) const {
    if (!landscape_) {
      return Vector::Constant(places.rows(), HUGE_VAL);
    }
    Vector result = landscape_->deviations(places);
    for (Index row = 0; row < places.rows(); ++row) {
      result[row] = with_border(result[row], landscape_->chance(&places(row, 0)));
    }
    return result;
  }

  double error() const {
    if (!landscape_) {
      return 0;
    }
    if (landscape_->has_new_mode()) {
      return 1;
    }
    const Walkers walkers = error_walkers(*landscape_);
    return mean_error(*landscape_, walkers, landscape_->deviations(walkers.places));
  }

  double noise() const { return noise_; }
  const std::optional<Landscape>& landscape() const { return landscape_; }

 private:
  double piece_value(std::size_t piece, const double* point, double* gradient) const {
    const double log = landscape_->pieces()[piece].peak.log_density(point, gradient);
    return ceilings_[piece] ? ceilings_[piece]->cap(point, log, gradient) : log;
  }

  std::optional<Landscape> landscape_;            // None if the density is zero at every sample.
  std::vector<std::optional<Ceiling>> ceilings_;  // Of its pieces.
  double floor_ = -HUGE_VAL;
  double noise_;
};

LogDensities::LogDensities(const Settings& settings, const Samples& samples, const Frame& frame,
                           const Workers& workers)
    : settings_(settings),
      samples_(samples),
      frame_(frame),
      workers_(workers),
      index_(frame.dimension()) {}

LogDensities::~LogDensities() = default;

void LogDensities::catch_up() {
  if (const std::size_t first = index_.size(); first < samples_.size()) {
    index_.insert(static_cast<PointId>(first), samples_.point(first), samples_.size() - first);
  }
  terrain_.reset();
  outputs_.clear();
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    outputs_.push_back(
        std::make_unique<const Output>(settings_, frame_, workers_, Readings(samples_, output)));
  }
  if (outputs_.size() == 1) {
    try_terrain();
  }
}

void LogDensities::try_terrain() {
  const Readings readings(samples_, 0);
  if (!suits_terrain(readings.evidence)) {
    return;
  }
  const Landscape& landscape = *outputs_[0]->landscape();
  const Walkers walkers = error_walkers(landscape);
  const double error = mean_error(landscape, walkers, landscape.deviations(walkers.places));
  terrain_ = better_terrain(settings_, frame_, workers_, readings, walkers, error);
  terrain_error_ = terrain_ ? terrain_->error(walkers) : 0;
}

void LogDensities::fit_all() const {
  if (terrain_) {
    terrain_->fit_all();
  }
}

Coordinates LogDensities::in_range(const double* point) const {
  Coordinates place;
  std::transform(point, point + frame_.dimension(), place.begin(),
                 [](double x) { return std::clamp(x, -kFarthest, kFarthest); });
  return place;
}

Table LogDensities::in_range(const double* points, std::size_t count) const {
  return Table::Map(points, as_index(count), as_index(frame_.dimension()))
      .cwiseMax(-kFarthest)
      .cwiseMin(kFarthest);
}

// The fits discount deep values, yet a value without noise is known where it was told.
PointId LogDensities::exact_sample(const double* place) const {
  return settings_.noisy() ? kNoPoint
                           : index_.nearest(place, std::numeric_limits<double>::min()).id;
}

void LogDensities::predict_one(const double* point, double* values) const {
  const Coordinates place = in_range(point);
  const PointId known = exact_sample(place.data());
  for (std::size_t output = 0; output < outputs_.size(); ++output) {
    values[output] = known == kNoPoint ? outputs_[output]->value(place.data(), nullptr)
                                       : samples_.value(known)[output];
  }
}

void LogDensities::restore_exact(const double* point, double* value, double* deviation) const {
  if (const PointId known = exact_sample(in_range(point).data()); known != kNoPoint) {
    *value = *samples_.value(known);
    std::fill_n(deviation, deviation == nullptr ? 0 : 1, 0.0);
  }
}

PointPredictor LogDensities::point_predictor() const {
  if (terrain_) {
    return [this, predict = terrain_->point_predictor()](const double* point, double* value) {
      predict(in_range(point).data(), value);
      restore_exact(point, value, nullptr);
    };
  }
  return [this](const double* point, double* values) { predict_one(point, values); };
}

void LogDensities::predict(const double* points, std::size_t count, double* values,
                           double* deviations) const {
  if (terrain_) {
    terrain_->predict(in_range(points, count).data(), count, values, deviations);
    for (std::size_t row = 0; row < count; ++row) {
      restore_exact(points + row * frame_.dimension(), values + row,
                    deviations == nullptr ? nullptr : deviations + row);
    }
    return;
  }
  const double cost = kMicroseconds * static_cast<double>(outputs_.size());
  workers_.for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t row = begin; row < end; ++row) {
      predict_one(points + row * frame_.dimension(), values + row * outputs_.size());
    }
  });
  if (deviations == nullptr) {
    return;
  }
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t first = begin * kStrip; first < std::min(end * kStrip, count);
         first += kStrip) {
      write_deviations(points + first * frame_.dimension(), std::min(kStrip, count - first),
                       deviations + first * outputs_.size());
    }
  };
  workers_.for_each((count + kStrip - 1) / kStrip, kStrip * cost, task);
}

void LogDensities::write_deviations(const double* points, std::size_t count,
                                    double* deviations) const {
  const Table places = in_range(points, count);
  auto results = Table::Map(deviations, places.rows(), as_index(outputs_.size()));
  for (std::size_t output = 0; output < outputs_.size(); ++output) {
    results.col(as_index(output)) = outputs_[output]->deviations(places);
  }
  for (Index row = 0; row < places.rows(); ++row) {
    if (exact_sample(&places(row, 0)) != kNoPoint) {
      results.row(row).setZero();
    }
  }
}

void LogDensities::gradient(const double* points, std::size_t count, double* gradients) const {
  if (terrain_) {
    return terrain_->gradient(in_range(points, count).data(), count, gradients);
  }
  const std::size_t dimension = frame_.dimension();
  std::fill_n(gradients, count * outputs_.size() * dimension, 0.0);
  const double cost = kMicroseconds * static_cast<double>(outputs_.size());
  workers_.for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t row = begin; row < end; ++row) {
      const Coordinates place = in_range(points + row * dimension);
      for (std::size_t output = 0; output < outputs_.size(); ++output) {
        outputs_[output]->value(place.data(),
                                gradients + (row * outputs_.size() + output) * dimension);
      }
    }
  });
}

std::vector<double> LogDensities::estimate_error() const {
  if (terrain_) {
    return {outputs_[0]->landscape()->has_new_mode() ? 1 : terrain_error_};
  }
  std::vector<double> errors;
  errors.reserve(outputs_.size());
  for (const auto& output : outputs_) {
    errors.push_back(output->error());
  }
  return errors;
}

std::vector<double> LogDensities::noise() const {
  std::vector<double> levels;
  levels.reserve(outputs_.size());
  for (const auto& output : outputs_) {
    levels.push_back(output->noise());
  }
  return levels;
}

}  // namespace annr::detail
