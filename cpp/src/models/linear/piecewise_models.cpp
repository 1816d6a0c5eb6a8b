#include "models/linear/piecewise_models.h"

#include <algorithm>
#include <limits>
#include <mutex>

#include "data/noise_level.h"
#include "models/errors/mean_error.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"
#include "space/batch.h"

namespace annr::detail {
namespace {

// Batches are cut into blocks of about this many numbers, which bounds the working memory.
constexpr std::size_t kBlockNumbers = std::size_t{1} << 19U;

}  // namespace

PiecewiseModel::PiecewiseModel(const Context& context, const Samples& samples)
    : Model(samples),
      context_(context),
      index_(Torus(context.frame)),
      linear_(samples, context.workers, index_.torus()) {}

void PiecewiseModel::catch_up() {
  if (const std::size_t first = index_.size(); first < samples().size()) {
    index_.insert(static_cast<PointId>(first), samples().point(first), samples().size() - first);
  }
  noise_.clear();
}

std::vector<std::size_t> PiecewiseModel::by_leaf(const double* points, std::size_t count) const {
  std::vector<std::size_t> leaves(count);
  workers().for_each(count, 0.1, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t row = begin; row < end; ++row) {
      leaves[row] = index_.leaf_of(points + row * samples().dimension);
    }
  });
  return group_by(leaves);
}

const Linear& PiecewiseModel::simplices() const {
  const std::lock_guard lock(lazy_parts_);
  if (!linear_.ready()) {
    linear_.catch_up();
  }
  return linear_;
}

std::vector<double> PiecewiseModel::noise() const {
  const std::lock_guard lock(lazy_parts_);
  if (noise_.empty()) {
    noise_ = noise_levels(samples());
  }
  return noise_;
}

void PiecewiseModel::predict(const double* points, std::size_t count, double* values,
                             double* deviations) const {
  predict_values(points, count, values);
  if (deviations == nullptr) {
    return;
  }
  const std::size_t outputs = samples().outputs;
  const std::vector<double> levels = noise();
  const Linear& linear = simplices();
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    ErrorModel errors(samples(), index_, linear, levels);
    for (std::size_t row = begin; row < end; ++row) {
      errors.look_at(points + row * samples().dimension);
      for (std::size_t output = 0; output < outputs; ++output) {
        deviations[row * outputs + output] =
            errors.deviation(output, values[row * outputs + output]);
      }
    }
  };
  workers().for_each(count, ErrorModel::microseconds(linear, samples()), task);
}

std::vector<double> PiecewiseModel::estimate_error() const {
  const std::vector<double> levels = noise();
  const Linear& linear = simplices();
  const auto at = [&](const double* point, double* sizes) {
    ErrorModel errors(samples(), index_, linear, levels);
    errors.look_at(point);
    const double* values = prediction(errors, point);
    for (std::size_t output = 0; output < samples().outputs; ++output) {
      sizes[output] = errors.expected_error(output, values[output]);
    }
  };
  return mean_error({at, ErrorModel::microseconds(linear, samples())}, samples(), index_,
                    context_.frame, workers());
}

void NearestModel::copy_nearest(const double* point, double* values) const {
  Coordinates near;
  bring_in_range(index().torus(), point, near.data());
  std::copy_n(samples().value(index().nearest(near.data()).id), samples().outputs, values);
}

void NearestModel::predict_values(const double* points, std::size_t count, double* values) const {
  const std::size_t dimension = samples().dimension;
  const std::vector<std::size_t> order = by_leaf(points, count);
  const double cost = 0.05 * static_cast<double>(dimension * dimension);
  workers().for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t position = begin; position < end; ++position) {
      const std::size_t row = order[position];
      copy_nearest(points + row * dimension, values + row * samples().outputs);
    }
  });
}

const double* NearestModel::prediction(const ErrorModel& /*errors*/, const double* point) const {
  return samples().value(index().nearest(point).id);
}

void NearestModel::gradient(const double* /*points*/, std::size_t /*count*/,
                            double* /*gradients*/) const {
  refuse(R"(the nearest predictor is flat between its jumps: take the gradient of predictor )"
         R"("smooth" or "linear")");
}

PointPredictor NearestModel::point_predictor() const {
  return [this](const double* point, double* values) { copy_nearest(point, values); };
}

// In blocks of points that lie close together. Known points keep their exact values.
void LinearModel::predict_values(const double* points, std::size_t count, double* values) const {
  const std::size_t dimension = samples().dimension;
  const std::size_t outputs = samples().outputs;
  const Linear& linear = simplices();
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
      const PointId known = index().nearest(point, std::numeric_limits<double>::min()).id;
      if (known == kNoPoint) {
        rows.push_back(row);
        block_points.insert(block_points.end(), point, point + dimension);
      } else {
        std::copy_n(samples().value(known), outputs, values + row * outputs);
      }
    }
    workers().poll();
    block_values.resize(rows.size() * outputs);
    if (!rows.empty()) {
      linear.predict(block_points.data(), rows.size(), block_values.data());
    }
    for (std::size_t i = 0; i < rows.size(); ++i) {
      std::copy_n(&block_values[i * outputs], outputs, values + rows[i] * outputs);
    }
  }
}

const double* LinearModel::prediction(const ErrorModel& errors, const double* /*point*/) const {
  return errors.interpolated();
}

void LinearModel::gradient(const double* points, std::size_t count, double* gradients) const {
  simplices().gradient(points, count, gradients);
}

}  // namespace annr::detail
