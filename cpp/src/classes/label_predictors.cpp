#include "classes/label_predictors.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/dimension.h"
#include "predict/batch.h"
#include "predict/errors/mean_error.h"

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

// The label's share of a simplex, which stands for its chance.
double LabelPredictors::weight_of(const Face& face, double label) const {
  double own = 0;
  double total = 0;
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    const double weight = face.weight(vertex) * std::sqrt(face.weight(vertex));
    own += *samples_.value(face.id(vertex)) == label ? weight : 0;
    total += weight;
  }
  return own / total;
}

void LabelPredictors::predict_one(Predictor kind, const double* point, Linear::Locator& locator,
                                  double& label, double* risk) const {
  if (kind == Predictor::Smooth) {
    const Classifier::Verdict verdict = classifier_.classify(point);
    label = verdict.label;
    if (risk != nullptr) {
      *risk = 1 - verdict.chance;
    }
    return;
  }
  Coordinates in_range;
  bring_in_range(index_.torus(), point, in_range.data());
  label = *samples_.value(index_.nearest(in_range.data()).id);
  if (kind == Predictor::Nearest && risk == nullptr) {
    return;
  }
  const Face& face = locator.locate(point);
  double weight = weight_of(face, label);
  for (std::size_t vertex = 0; kind == Predictor::Linear && vertex < face.size(); ++vertex) {
    const double other = *samples_.value(face.id(vertex));
    if (const double other_weight = weight_of(face, other); other_weight > weight) {
      label = other;
      weight = other_weight;
    }
  }
  if (risk != nullptr) {
    *risk = 1 - weight;
  }
}

void LabelPredictors::predict(Predictor kind, const double* points, std::size_t count,
                              double* labels, double* risks) const {
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    Linear::Locator locator(linear_);
    for (std::size_t row = begin; row < end; ++row) {
      predict_one(kind, points + row * samples_.dimension, locator, labels[row],
                  risks != nullptr ? risks + row : nullptr);
    }
  };
  workers_.for_each(count, microseconds(kind), task);
}

double LabelPredictors::estimate_error(Predictor kind) const {
  const auto at = [&](const double* point, double* risk) {
    Linear::Locator locator(linear_);
    double label = 0;
    predict_one(kind, point, locator, label, risk);
  };
  return mean_error({at, microseconds(kind)}, samples_, index_, frame_, workers_).front();
}

}  // namespace annr::detail
