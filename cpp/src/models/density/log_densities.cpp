#include "models/density/log_densities.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "models/density/envelope.h"
#include "models/density/expert_mixture.h"
#include "models/density/walkers.h"
#include "models/density/warped_model.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// A typical prediction's time, by which batches are cut up for the threads.
constexpr double kMicroseconds = 5;

// They give the mean error to a twentieth.
constexpr Index kErrorWalkers = 512;

// A fit needs no envelope if it is certain to this deviation at so many places all over the domain.
constexpr double kCertainDeviation = 0.5;

// So far outside the domain, in its sides, a quadratic is still finite.
constexpr double kFarthest = 1e6;

// The points whose deviations are computed together.
constexpr std::size_t kStrip = 64;

Walkers error_walkers(const ExpertMixture& mixture) {
  Random random(1);
  return draw_walkers(mixture, kErrorWalkers, 1, random);
}

}  // namespace

class LogDensities::Output {
 public:
  Output(const Settings& settings, const Frame& frame, const Workers& workers,
         CensoredLogs censored)
      : noise_(settings.noise) {
    if (censored.finite.size() == 0) {
      return;
    }
    mixture_.emplace(settings, frame, workers, std::move(censored), ExpertMixture::Purpose::Predict,
                     nullptr);
    floor_ = mixture_->censored().floor();
    if (settings.estimates_noise) {
      for (const ExpertMixture::Piece& piece : mixture_->pieces()) {
        noise_ += piece.share * piece.peak.tuning().noise;
      }
    }
    const Table spread = uniform_spread(frame);
    for (const ExpertMixture::Piece& piece : mixture_->pieces()) {
      envelopes_.emplace_back();
      if (!(piece.peak.deviations(spread).maxCoeff() < kCertainDeviation)) {
        envelopes_.back().emplace(Chart(frame, piece.training.shallow_points(), true), piece.data,
                                  spread);
      }
    }
  }

  // `gradient` is null, or starts as zeros.
  double value(const double* point, double* gradient) const {
    if (!mixture_ || !mixture_->supports(point)) {
      return floor_;
    }
    const ExpertMixture::Region& region = mixture_->region_at(point);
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
        for (std::size_t axis = 0; gradient != nullptr && axis < mixture_->frame().dimension();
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
    if (!mixture_) {
      return Vector::Constant(places.rows(), HUGE_VAL);
    }
    Vector result = mixture_->deviations(places);
    for (Index row = 0; row < places.rows(); ++row) {
      result[row] = with_border(result[row], mixture_->chance(&places(row, 0)));
    }
    return result;
  }

  double error() const {
    if (!mixture_) {
      return 0;
    }
    if (mixture_->has_new_mode()) {
      return 1;
    }
    const Walkers walkers = error_walkers(*mixture_);
    return mean_error(*mixture_, walkers, mixture_->deviations(walkers.places));
  }

  double noise() const { return noise_; }
  const std::optional<ExpertMixture>& mixture() const { return mixture_; }

 private:
  double piece_value(std::size_t piece, const double* point, double* gradient) const {
    const double log = mixture_->pieces()[piece].peak.log_density(point, gradient);
    return envelopes_[piece] ? envelopes_[piece]->cap(point, log, gradient) : log;
  }

  std::optional<ExpertMixture> mixture_;            // None if the density is zero at every sample.
  std::vector<std::optional<Envelope>> envelopes_;  // Of its pieces.
  double floor_ = -HUGE_VAL;
  double noise_;
};

LogDensities::LogDensities(const Settings& settings, const Samples& samples, const Frame& frame,
                           const Workers& workers)
    : Model(samples),
      settings_(settings),
      samples_(samples),
      frame_(frame),
      workers_(workers),
      index_(frame.dimension()) {}

LogDensities::~LogDensities() = default;

void LogDensities::catch_up() {
  if (const std::size_t first = index_.size(); first < samples_.size()) {
    index_.insert(static_cast<PointId>(first), samples_.point(first), samples_.size() - first);
  }
  warped_.reset();
  outputs_.clear();
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    outputs_.push_back(std::make_unique<const Output>(settings_, frame_, workers_,
                                                      CensoredLogs(samples_, output)));
  }
  if (outputs_.size() == 1) {
    try_warped();
  }
}

void LogDensities::try_warped() {
  const CensoredLogs censored(samples_, 0);
  if (!suits_warped(censored.finite)) {
    return;
  }
  const ExpertMixture& mixture = *outputs_[0]->mixture();
  const Walkers walkers = error_walkers(mixture);
  const double error = mean_error(mixture, walkers, mixture.deviations(walkers.places));
  warped_ = better_warped(settings_, frame_, workers_, censored, walkers, error);
  warped_error_ = warped_ ? warped_->error(walkers) : 0;
}

void LogDensities::fit_all() const {
  if (warped_) {
    warped_->fit_all();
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
  if (warped_) {
    return [this, predict = warped_->point_predictor()](const double* point, double* value) {
      predict(in_range(point).data(), value);
      restore_exact(point, value, nullptr);
    };
  }
  return [this](const double* point, double* values) { predict_one(point, values); };
}

void LogDensities::predict(const double* points, std::size_t count, double* values,
                           double* deviations) const {
  if (warped_) {
    warped_->predict(in_range(points, count).data(), count, values, deviations);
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
  if (warped_) {
    return warped_->gradient(in_range(points, count).data(), count, gradients);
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
  if (warped_) {
    return {outputs_[0]->mixture()->has_new_mode() ? 1 : warped_error_};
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
