#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace annr::detail {

// Predicts one point after another with scratch of its own, so each thread needs one. It lasts
// until the samples change.
using PointPredictor = std::function<void(const double* point, double* values)>;

// What stands behind Predictor::Smooth. Its members mean what those of Predictors do. The const
// ones need catch_up() since the samples last changed, and may run side by side.
class SmoothPredictor {
 public:
  SmoothPredictor() = default;
  SmoothPredictor(const SmoothPredictor&) = delete;
  SmoothPredictor& operator=(const SmoothPredictor&) = delete;
  virtual ~SmoothPredictor() = default;

  virtual void catch_up() = 0;

  virtual void predict(const double* points, std::size_t count, double* values,
                       double* deviations) const = 0;
  virtual void gradient(const double* points, std::size_t count, double* gradients) const = 0;
  virtual std::vector<double> estimate_error() const = 0;
  virtual std::vector<double> noise() const = 0;
  virtual PointPredictor point_predictor() const = 0;
  virtual void fit_all() const = 0;
};

}  // namespace annr::detail
