#include "models/predictors.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <optional>
#include <stdexcept>

#include "data/noise_level.h"
#include "models/classes/label_predictors.h"
#include "models/density/log_densities.h"
#include "models/errors/error_model.h"
#include "models/errors/mean_error.h"
#include "models/linear/linear.h"
#include "models/smooth/smooth_model.h"
#include "numeric/dimension.h"
#include "space/batch.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// Batches are cut into blocks of about this many numbers, which bounds the working memory.
constexpr std::size_t kBlockNumbers = std::size_t{1} << 19U;

}  // namespace

struct Predictors::Impl {
  Impl(const Settings& settings, const Samples& samples, const Frame& frame, const Workers& workers)
      : settings(settings),
        samples(samples),
        frame(frame),
        workers(workers),
        index(Torus(frame)),
        linear(samples, workers, index.torus()) {}

  // The rows of a batch, with those in the same leaf of the index together.
  std::vector<std::size_t> by_leaf(const double* points, std::size_t count) const {
    std::vector<std::size_t> leaves(count);
    workers.for_each(count, 0.1, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      for (std::size_t row = begin; row < end; ++row) {
        leaves[row] = index.leaf_of(points + row * samples.dimension);
      }
    });
    return group_by(leaves);
  }

  void copy_nearest(const double* point, double* values) const {
    Coordinates near;
    bring_in_range(index.torus(), point, near.data());
    std::copy_n(samples.value(index.nearest(near.data()).id), samples.outputs, values);
  }

  void predict_nearest(const double* points, std::size_t count, double* values) const {
    const std::size_t dimension = samples.dimension;
    const std::vector<std::size_t> order = by_leaf(points, count);
    const double cost = 0.05 * static_cast<double>(dimension * dimension);
    workers.for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      for (std::size_t position = begin; position < end; ++position) {
        const std::size_t row = order[position];
        copy_nearest(points + row * dimension, values + row * samples.outputs);
      }
    });
  }

  // In blocks of points that lie close together. Known points keep their exact values.
  void predict_linear(const double* points, std::size_t count, double* values) const {
    const std::size_t dimension = samples.dimension;
    const std::size_t outputs = samples.outputs;
    const std::vector<std::size_t> order = by_leaf(points, count);
    const std::size_t block = 1 + kBlockNumbers / (dimension + outputs);
    std::vector<std::size_t> rows;
    std::vector<double> block_points;
    std::vector<double> block_values;
    for (std::size_t first = 0; first < count; first += block) {
      rows.clear();
      block_points.clear();
      for (std::size_t position = first; position < std::min(first + block, count); ++position) {
        const std::size_t row = order[position];
        const double* point = points + row * dimension;
        const PointId known = index.nearest(point, std::numeric_limits<double>::min()).id;
        if (known == kNoPoint) {
          rows.push_back(row);
          block_points.insert(block_points.end(), point, point + dimension);
        } else {
          std::copy_n(samples.value(known), outputs, values + row * outputs);
        }
      }
      workers.poll();
      block_values.resize(rows.size() * outputs);
      if (!rows.empty()) {
        linear.predict(block_points.data(), rows.size(), block_values.data());
      }
      for (std::size_t i = 0; i < rows.size(); ++i) {
        std::copy_n(&block_values[i * outputs], outputs, values + rows[i] * outputs);
      }
    }
  }

  // The nearest predictor needs these only for its errors, so they catch up on demand.
  const Linear& current_linear() const {
    const std::lock_guard lock(lazy_parts);
    if (!linear.ready()) {
      linear.catch_up();
    }
    return linear;
  }

  std::vector<double> noise_levels() const {
    const std::lock_guard lock(lazy_parts);
    if (noise.empty() || noise_revision != samples.revision) {
      noise = settings.estimates_noise ? estimate_noise_level(samples)
                                       : std::vector<double>(samples.outputs, settings.noise);
      noise_revision = samples.revision;
    }
    return noise;
  }

  // Of the nearest or linear predictions in `values`.
  void write_deviations(const double* points, std::size_t count, const double* values,
                        double* deviations) const {
    const std::size_t outputs = samples.outputs;
    const std::vector<double> levels = noise_levels();
    const Linear& simplices = current_linear();
    const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      ErrorModel model(samples, index, simplices, levels);
      for (std::size_t row = begin; row < end; ++row) {
        model.look_at(points + row * samples.dimension);
        for (std::size_t output = 0; output < outputs; ++output) {
          deviations[row * outputs + output] =
              model.deviation(output, values[row * outputs + output]);
        }
      }
    };
    workers.for_each(count, ErrorModel::microseconds(simplices, samples), task);
  }

  bool is_smooth(Predictor kind) const { return kind == Predictor::Smooth && !settings.labels; }

  SmoothPredictor& smooth_predictor() {
    if (!smooth && settings.log) {
      smooth = std::make_unique<LogDensities>(settings, samples, frame, workers);
    } else if (!smooth) {
      smooth = std::make_unique<SmoothModel>(settings, samples, frame, workers);
    }
    return *smooth;
  }

  std::vector<double> estimate_error(Predictor kind) const {
    if (is_smooth(kind)) {
      return smooth->estimate_error();
    }
    if (settings.labels) {
      return {labels->estimate_error(kind)};
    }
    const std::vector<double> levels = noise_levels();
    const Linear& simplices = current_linear();
    const auto at = [&](const double* point, double* errors) {
      ErrorModel model(samples, index, simplices, levels);
      model.look_at(point);
      const double* values =
          kind == Predictor::Linear ? model.interpolated() : samples.value(index.nearest(point).id);
      for (std::size_t output = 0; output < samples.outputs; ++output) {
        errors[output] = model.expected_error(output, values[output]);
      }
    };
    return mean_error({at, ErrorModel::microseconds(simplices, samples)}, samples, index, frame,
                      workers);
  }

  const Settings& settings;
  const Samples& samples;
  const Frame& frame;
  const Workers& workers;
  PointIndex index;
  mutable std::mutex lazy_parts;  // Guards the next three while const members run.
  mutable Linear linear;
  mutable std::vector<double> noise;
  mutable std::size_t noise_revision = 0;
  std::size_t linear_size = 0;  // The samples that prepare() has given it; read without the lock.
  std::unique_ptr<SmoothPredictor> smooth;
  std::optional<std::size_t> smooth_revision;
  std::unique_ptr<const LabelPredictors> labels;
  std::size_t labels_revision = 0;
};

Predictors::Predictors(const Settings& settings, const Samples& samples, const Frame& frame,
                       const Workers& workers)
    : impl_(std::make_unique<Impl>(settings, samples, frame, workers)) {}

Predictors::~Predictors() = default;

bool Predictors::ready(Predictor kind) const {
  const Impl& self = *impl_;
  if (self.is_smooth(kind)) {
    return self.smooth_revision == self.samples.revision;
  }
  if (self.settings.labels) {
    return self.labels && self.labels_revision == self.samples.revision;
  }
  return self.index.size() == self.samples.size() &&
         (kind != Predictor::Linear || self.linear_size == self.samples.size());
}

void Predictors::prepare(Predictor kind) {
  Impl& self = *impl_;
  const Samples& samples = self.samples;
  if (self.is_smooth(kind)) {
    self.smooth_predictor().catch_up();
    self.smooth_revision = samples.revision;
    return;
  }
  const std::size_t first = self.index.size();
  if (first < samples.size()) {
    self.index.insert(static_cast<PointId>(first), samples.point(first), samples.size() - first);
  }
  if (ready(kind)) {
    return;
  }
  self.current_linear();
  self.linear_size = samples.size();
  if (self.settings.labels) {
    self.labels = std::make_unique<LabelPredictors>(samples, self.frame, self.workers, self.index,
                                                    self.linear);
    self.labels_revision = samples.revision;
  }
}

void Predictors::predict(Predictor kind, const double* points, std::size_t count, double* values,
                         double* deviations) const {
  if (impl_->settings.labels) {
    impl_->labels->predict(kind, points, count, values);
    return;
  }
  if (impl_->is_smooth(kind)) {
    impl_->smooth->predict(points, count, values, deviations);
    return;
  }
  if (kind == Predictor::Nearest) {
    impl_->predict_nearest(points, count, values);
  } else {
    impl_->predict_linear(points, count, values);
  }
  if (deviations != nullptr) {
    impl_->write_deviations(points, count, values, deviations);
  }
}

void Predictors::gradient(Predictor kind, const double* points, std::size_t count,
                          double* gradients) const {
  if (impl_->settings.labels) {
    throw std::invalid_argument("labels have no gradient");
  }
  if (kind == Predictor::Nearest) {
    throw std::invalid_argument(
        "the nearest predictor is flat between its steps: use the linear or the smooth predictor "
        "for a gradient");
  }
  if (impl_->is_smooth(kind)) {
    impl_->smooth->gradient(points, count, gradients);
    return;
  }
  impl_->linear.gradient(points, count, gradients);
}

std::vector<double> Predictors::noise() const {
  return impl_->is_smooth(impl_->settings.predictor) ? impl_->smooth->noise()
                                                     : impl_->noise_levels();
}

void Predictors::fit_all(Predictor kind) const {
  if (impl_->is_smooth(kind)) {
    impl_->smooth->fit_all();
  }
}

PointPredictor Predictors::point_predictor(Predictor kind) const {
  if (impl_->is_smooth(kind)) {
    return impl_->smooth->point_predictor();
  }
  if (kind == Predictor::Nearest) {
    return [this](const double* point, double* values) { impl_->copy_nearest(point, values); };
  }
  return [this, kind](const double* point, double* values) { predict(kind, point, 1, values); };
}

SmoothModel& Predictors::smooth_model() {
  return dynamic_cast<SmoothModel&>(impl_->smooth_predictor());
}

std::vector<double> Predictors::estimate_error(Predictor kind) const {
  return impl_->estimate_error(kind);
}

}  // namespace annr::detail
