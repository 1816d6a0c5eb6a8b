#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "data/context.h"
#include "models/model.h"

namespace annr::detail {

// A model that passes through its values would spread a rough value's noise where precise ones had
// left a smaller error. This one gives it the samples with each rough value y, of deviation s,
// replaced by its posterior mean
//
//   p + e^2 / (e^2 + s^2) (y - p),
//
// where p is the linear prediction from the precise values, and e that prediction's error.
class DenoisedModel final : public Model {
 public:
  using Maker = std::function<std::unique_ptr<Model>(const Samples&)>;

  DenoisedModel(const Context& context, const Samples& samples, Maker make);

  void catch_up() override;

  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override {
    model_->predict(points, count, values, deviations);
  }
  void gradient(const double* points, std::size_t count, double* gradients) const override {
    model_->gradient(points, count, gradients);
  }
  std::vector<double> estimate_error() const override { return model_->estimate_error(); }
  std::vector<double> noise() const override { return model_->noise(); }
  void fit_all() const override { model_->fit_all(); }
  PointPredictor point_predictor() const override { return model_->point_predictor(); }

 private:
  const Context& context_;
  Maker make_;
  Samples denoised_;  // Unused while no value has its own deviation.
  std::unique_ptr<Model> model_;
};

}  // namespace annr::detail
