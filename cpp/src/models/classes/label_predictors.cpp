#include "models/classes/label_predictors.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "models/errors/mean_error.h"
#include "models/errors/side_fit.h"
#include "numeric/dimension.h"
#include "space/batch.h"

namespace annr::detail {
namespace {

std::vector<Label> labels_of(const Samples& samples) {
  std::vector<Label> labels(samples.size());
  std::transform(samples.values.begin(), samples.values.end(), labels.begin(),
                 [](double value) { return static_cast<Label>(value); });
  return labels;
}

}  // namespace

LabelPredictors::LabelPredictors(const Samples& samples, const Frame& frame, const Workers& workers,
                                 const PointIndex& index, const Linear& linear)
    : samples_(samples),
      frame_(frame),
      workers_(workers),
      index_(index),
      linear_(linear),
      classifier_(index.torus(), samples.points, labels_of(samples)) {}

double LabelPredictors::microseconds(Predictor kind) const {
  return kind == Predictor::Smooth ? Classifier::kMicroseconds : linear_.microseconds();
}

// Each weight counts to the power 1.5, which favours the nearest corner over several far ones.
double LabelPredictors::weight_of(const Face& face, double label) const {
  double sum = 0;
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    if (*samples_.value(face.id(vertex)) == label) {
      sum += face.weight(vertex) * std::sqrt(face.weight(vertex));
    }
  }
  return sum;
}

// Ties go to the nearest sample, so that the coding of the labels decides nothing.
double LabelPredictors::label_at(Predictor kind, const double* point,
                                 Linear::Locator& locator) const {
  if (kind == Predictor::Smooth) {
    return classifier_.classify(point).label;
  }
  Coordinates in_range;
  bring_in_range(index_.torus(), point, in_range.data());
  double label = *samples_.value(index_.nearest(in_range.data()).id);
  if (kind == Predictor::Nearest) {
    return label;
  }
  const Face& face = locator.locate(point);
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    const double other = *samples_.value(face.id(vertex));
    label = weight_of(face, other) > weight_of(face, label) ? other : label;
  }
  return label;
}

double LabelPredictors::chance_of_error(Predictor kind, const double* point) const {
  if (kind == Predictor::Smooth) {
    return 1 - classifier_.classify(point).chance;
  }
  Linear::Locator locator(linear_);
  const double label = label_at(kind, point, locator);
  const auto differs = [&](PointId id) { return *samples_.value(id) != label; };
  const Face& face = locator.locate(point);
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    if (differs(face.id(vertex))) {
      SideFit sides(samples_, index_);
      sides.look_at(point);
      return sides.chance(differs);
    }
  }
  return 0;
}

void LabelPredictors::predict(Predictor kind, const double* points, std::size_t count,
                              double* labels) const {
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    Linear::Locator locator(linear_);
    for (std::size_t row = begin; row < end; ++row) {
      labels[row] = label_at(kind, points + row * samples_.dimension, locator);
    }
  };
  workers_.for_each(count, microseconds(kind), task);
}

double LabelPredictors::estimate_error(Predictor kind) const {
  const auto at = [&](const double* point, double* error) {
    *error = chance_of_error(kind, point);
  };
  return mean_error({at, microseconds(kind)}, samples_, index_, frame_, workers_).front();
}

}  // namespace annr::detail
