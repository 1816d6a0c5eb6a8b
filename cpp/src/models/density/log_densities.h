#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "models/model.h"
#include "numeric/matrix.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

class LogDensity;

// Predictor::Smooth for logarithms: a LogDensity for each output, fitted on first use.
class LogDensities : public Model {
 public:
  LogDensities(const Samples& samples, const Frame& frame, const Workers& workers);

  void catch_up() override;

  // Outside the support a deviation is 0, or infinite if the point may be inside after all.
  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override;

  // Outside the support they are 0.
  void gradient(const double* points, std::size_t count, double* gradients) const override;

  // The mean absolute error of each output under its density, with each error capped at 1. See
  // density_error.h.
  std::vector<double> estimate_error() const override;

  std::vector<double> noise() const override;
  PointPredictor point_predictor() const override;
  void fit_all() const override;
  std::unique_ptr<const Model> select(const std::vector<std::size_t>& outputs) const override;

 private:
  struct Fits;

  const LogDensity& fit_of(std::size_t output) const;
  Table table_of(const double* points, std::size_t count) const;
  void restore_exact(const double* point, double* values, double* deviations) const;

  const Frame& frame_;
  const Workers& workers_;
  std::shared_ptr<Fits> fits_;        // Shared with its views.
  std::vector<std::size_t> outputs_;  // Those of the samples that it gives.
};

}  // namespace annr::detail
