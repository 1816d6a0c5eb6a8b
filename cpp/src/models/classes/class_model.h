#pragma once

#include <annr/options.h>

#include <cstddef>
#include <optional>
#include <vector>

#include "data/context.h"
#include "models/classes/classifier.h"
#include "models/linear/linear.h"
#include "models/model.h"

namespace annr::detail {

// The model of samples whose one output is a class number. By its kind it predicts the nearest
// sample's class, the class with the most weight in the Delaunay simplex, or the Classifier's.
class ClassModel final : public Model {
 public:
  ClassModel(const Context& context, const Samples& samples, Predictor kind);

  void catch_up() override;
  void predict(const double* points, std::size_t count, double* labels,
               double* deviations) const override;
  void gradient(const double* points, std::size_t count, double* gradients) const override;

  // The share of the domain that is likely to be misclassified.
  std::vector<double> estimate_error() const override;

  std::vector<double> noise() const override { return {0}; }

 private:
  double microseconds() const;
  double label_at(const double* point, Linear::Locator& locator) const;
  double chance_of_error(const double* point) const;
  double weight_of(const Face& face, double label) const;

  const Context& context_;
  Predictor kind_;
  PointIndex index_;
  Linear linear_;
  std::optional<Classifier> classifier_;  // For Predictor::Smooth.
};

}  // namespace annr::detail
