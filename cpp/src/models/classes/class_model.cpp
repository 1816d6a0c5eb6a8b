#include "models/classes/class_model.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "models/errors/mean_error.h"
#include "models/errors/side_fit.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"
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

ClassModel::ClassModel(const Context& context, const Samples& samples, Predictor kind)
    : Model(samples),
      context_(context),
      kind_(kind),
      index_(Torus(context.frame)),
      linear_(samples, context.workers, index_.torus()) {}

void ClassModel::catch_up() {
  if (const std::size_t first = index_.size(); first < samples().size()) {
    index_.insert(static_cast<PointId>(first), samples().point(first), samples().size() - first);
  }
  if (!linear_.ready()) {
    linear_.catch_up();
  }
  if (kind_ == Predictor::Smooth) {
    classifier_.emplace(index_.torus(), samples().points, labels_of(samples()));
  }
}

double ClassModel::microseconds() const {
  return kind_ == Predictor::Smooth ? Classifier::kMicroseconds : linear_.microseconds();
}

// Each weight counts to the power 1.5, which favours the nearest corner over several far ones.
double ClassModel::weight_of(const Face& face, double label) const {
  double sum = 0;
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    if (*samples().value(face.id(vertex)) == label) {
      sum += face.weight(vertex) * std::sqrt(face.weight(vertex));
    }
  }
  return sum;
}

// Ties go to the nearest sample, so that the coding of the labels decides nothing.
double ClassModel::label_at(const double* point, Linear::Locator& locator) const {
  if (kind_ == Predictor::Smooth) {
    return classifier_->classify(point).label;
  }
  Coordinates in_range;
  bring_in_range(index_.torus(), point, in_range.data());
  double label = *samples().value(index_.nearest(in_range.data()).id);
  if (kind_ == Predictor::Nearest) {
    return label;
  }
  const Face& face = locator.locate(point);
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    const double other = *samples().value(face.id(vertex));
    label = weight_of(face, other) > weight_of(face, label) ? other : label;
  }
  return label;
}

double ClassModel::chance_of_error(const double* point) const {
  if (kind_ == Predictor::Smooth) {
    return 1 - classifier_->classify(point).chance;
  }
  Linear::Locator locator(linear_);
  const double label = label_at(point, locator);
  const auto differs = [&](PointId id) { return *samples().value(id) != label; };
  const Face& face = locator.locate(point);
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    if (differs(face.id(vertex))) {
      SideFit sides(samples(), index_);
      sides.look_at(point);
      return sides.chance(differs);
    }
  }
  return 0;
}

void ClassModel::predict(const double* points, std::size_t count, double* labels,
                         double* deviations) const {
  if (deviations != nullptr) {
    refuse("labels have no standard deviation; estimate_error gives the share that is wrong");
  }
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    Linear::Locator locator(linear_);
    for (std::size_t row = begin; row < end; ++row) {
      labels[row] = label_at(points + row * samples().dimension, locator);
    }
  };
  context_.workers.for_each(count, microseconds(), task);
}

void ClassModel::gradient(const double* /*points*/, std::size_t /*count*/,
                          double* /*gradients*/) const {
  refuse("labels have no gradient");
}

std::vector<double> ClassModel::estimate_error() const {
  const auto at = [&](const double* point, double* error) { *error = chance_of_error(point); };
  return mean_error({at, microseconds()}, samples(), index_, context_.frame, context_.workers);
}

}  // namespace annr::detail
