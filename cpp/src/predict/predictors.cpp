#include "predict/predictors.h"

#include <algorithm>
#include <limits>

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

  LocalError local_error(Predictor kind) const {
    if (kind == Predictor::Smooth) {
      return smooth->local_error();
    }
    const auto at = [this, kind](const double* point, double* errors) {
      const Neighbour sample = index.nearest(point);
      std::vector<Neighbour> found;
      index.nearest(samples.point(sample.id), 3, found);
      std::sort(found.begin(), found.end(), [](const Neighbour& a, const Neighbour& b) {
        return a.squared_distance < b.squared_distance;
      });
      if (kind == Predictor::Linear) {
        linear.predict_held_out(sample.id, errors);
      } else {
        std::copy_n(samples.value(found[1].id), samples.outputs, errors);
      }
      const double ratio =
          reach(sample.squared_distance, found[1].squared_distance, found.back().squared_distance);
      for (std::size_t output = 0; output < samples.outputs; ++output) {
        errors[output] = ratio * difference(errors[output], samples.value(sample.id)[output]);
      }
    };
    return {at, linear.microseconds()};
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
  if (kind == Predictor::Linear) {
    self.linear.catch_up();
  } else {
    self.smooth = std::make_unique<Smooth>(samples, self.frame, self.workers, self.smooth.get());
    self.smooth_revision = samples.revision;
  }
}

void Predictors::predict(Predictor kind, const double* points, std::size_t count,
                         double* values) const {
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

std::vector<double> Predictors::estimate_error(Predictor kind) const {
  const Impl& self = *impl_;
  return mean_error(self.local_error(kind), self.samples, self.index, self.frame, self.workers);
}

}  // namespace annr::detail
