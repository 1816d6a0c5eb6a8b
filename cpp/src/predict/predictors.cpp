#include "predict/predictors.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "base/dimension.h"
#include "index/point_index.h"
#include "predict/batch.h"
#include "predict/error.h"
#include "predict/linear.h"
#include "predict/smooth.h"

namespace annr::detail {
namespace {

// Batches are cut into blocks of about this many numbers, which bounds the working memory.
constexpr std::size_t kBlockNumbers = std::size_t{1} << 19U;

constexpr double kFarthestReach = 3;

}  // namespace

struct Predictors::Impl {
  Impl(const Samples& samples, const Frame& frame, const Workers& workers)
      : samples(samples),
        frame(frame),
        workers(workers),
        index(frame.dimension()),
        linear(samples, workers, frame.dimension()) {}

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

  void predict_nearest(const double* points, std::size_t count, double* values) const {
    const std::size_t dimension = samples.dimension;
    const std::vector<std::size_t> order = by_leaf(points, count);
    const double cost = 0.05 * static_cast<double>(dimension * dimension);
    workers.for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      Coordinates point;
      for (std::size_t position = begin; position < end; ++position) {
        const std::size_t row = order[position];
        bring_in_range(points + row * dimension, dimension, point.data());
        std::copy_n(samples.value(index.nearest(point.data()).id), samples.outputs,
                    values + row * samples.outputs);
      }
    });
  }

  // Hands a model blocks of points that lie close together. Known points keep their exact values.
  template <class Model>
  void predict_with(const Model& model, const double* points, std::size_t count,
                    double* values) const {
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
        model.predict(block_points.data(), rows.size(), block_values.data());
      }
      for (std::size_t i = 0; i < rows.size(); ++i) {
        std::copy_n(&block_values[i * outputs], outputs, values + rows[i] * outputs);
      }
    }
  }

  // The distance to the linear prediction. Holding samples out would overrate a jump, where they
  // come in close pairs.
  void nearest_error(const Linear& reference, const double* point, double* errors) const {
    reference.predict_one(point, errors);
    const double* value = samples.value(index.nearest(point).id);
    for (std::size_t output = 0; output < samples.outputs; ++output) {
      errors[output] = difference(errors[output], value[output]);
    }
  }

  // The held-out residual of the nearest sample. Holding it out leaves a hole as wide as the
  // distance to its neighbours, so it is scaled to the distance of the point.
  void linear_error(const double* point, double* errors) const {
    const Neighbour sample = index.nearest(point);
    std::vector<Neighbour> found;
    index.nearest(samples.point(sample.id), 3, found);
    double hole = 0;
    for (const Neighbour& neighbour : found) {
      hole += std::sqrt(neighbour.squared_distance) / static_cast<double>(found.size() - 1);
    }
    const double distance = std::sqrt(sample.squared_distance);
    const double reach = distance < kFarthestReach * hole ? distance / hole : kFarthestReach;
    linear.predict_held_out(sample.id, errors);
    for (std::size_t output = 0; output < samples.outputs; ++output) {
      errors[output] = reach * difference(errors[output], samples.value(sample.id)[output]);
    }
  }

  std::vector<double> estimate_error(Predictor kind) const {
    const auto mean = [this](const LocalError& error) {
      return mean_error(error, samples, index, frame, workers);
    };
    if (kind == Predictor::Smooth) {
      return mean(smooth->local_error());
    }
    if (kind == Predictor::Linear) {
      return mean({[this](const double* point, double* errors) { linear_error(point, errors); },
                   linear.microseconds()});
    }
    Linear reference(samples, workers, samples.dimension);
    reference.catch_up();
    return mean(
        {[&](const double* point, double* errors) { nearest_error(reference, point, errors); },
         reference.microseconds()});
  }

  const Samples& samples;
  const Frame& frame;
  const Workers& workers;
  PointIndex index;
  Linear linear;
  std::unique_ptr<const Smooth> smooth;
  std::size_t smooth_revision = 0;
};

Predictors::Predictors(const Samples& samples, const Frame& frame, const Workers& workers)
    : impl_(std::make_unique<Impl>(samples, frame, workers)) {}

Predictors::Predictors(const Settings& /*settings*/, const Samples& samples, const Frame& frame,
                       const Workers& workers)
    : Predictors(samples, frame, workers) {}

Predictors::~Predictors() = default;

bool Predictors::ready(Predictor kind) const {
  const Impl& self = *impl_;
  return self.index.size() == self.samples.size() &&
         (kind != Predictor::Linear || self.linear.ready()) &&
         (kind != Predictor::Smooth ||
          (self.smooth && self.smooth_revision == self.samples.revision));
}

void Predictors::prepare(Predictor kind) {
  Impl& self = *impl_;
  const Samples& samples = self.samples;
  const std::size_t first = self.index.size();
  if (first < samples.size()) {
    self.index.insert(static_cast<PointId>(first), samples.point(first), samples.size() - first);
  }
  if (ready(kind)) {
    return;
  }
  if (!self.linear.ready()) {
    self.linear.catch_up();
  }
  if (kind == Predictor::Smooth) {
    self.smooth =
        std::make_unique<Smooth>(samples, self.frame, self.workers, self.linear, self.smooth.get());
    self.smooth_revision = samples.revision;
  }
}

void Predictors::predict(Predictor kind, const double* points, std::size_t count, double* values,
                         double* deviations) const {
  if (deviations != nullptr) {
    throw std::invalid_argument("this predictor has no error bars");
  }
  switch (kind) {
    case Predictor::Nearest:
      impl_->predict_nearest(points, count, values);
      break;
    case Predictor::Linear:
      impl_->predict_with(impl_->linear, points, count, values);
      break;
    case Predictor::Smooth:
      impl_->predict_with(*impl_->smooth, points, count, values);
      break;
  }
}

void Predictors::gradient(Predictor /*kind*/, const double* /*points*/, std::size_t /*count*/,
                          double* /*gradients*/) const {
  throw std::invalid_argument("this predictor has no gradient");
}

std::vector<double> Predictors::noise() const {
  throw std::invalid_argument("this predictor has no estimate of the noise");
}

std::vector<double> Predictors::estimate_error(Predictor kind) const {
  return impl_->estimate_error(kind);
}

}  // namespace annr::detail
