#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"
#include "models/model.h"
#include "numeric/dimension.h"
#include "numeric/matrix.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

class WarpedModel;

// Predictor::Smooth for logarithms: an ExpertMixture for each output or, for a single one, a
// WarpedModel if that is better. Its fits depend on the samples alone.
class LogDensities : public Model {
 public:
  LogDensities(const Settings& settings, const Samples& samples, const Frame& frame,
               const Workers& workers);
  LogDensities(const LogDensities&) = delete;
  LogDensities& operator=(const LogDensities&) = delete;
  ~LogDensities() override;

  void catch_up() override;

  // Beyond a cliff a deviation is 0, or infinite if the point may be before it.
  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override;

  // Beyond a cliff they are 0.
  void gradient(const double* points, std::size_t count, double* gradients) const override;

  // The mean absolute error of each output under its density, with each error capped at 1.
  // It is 1 while the points that hold mass are too few to tell, or modes are still turning up.
  std::vector<double> estimate_error() const override;

  std::vector<double> noise() const override;
  PointPredictor point_predictor() const override;
  void fit_all() const override;

 private:
  class Output;

  void try_warped();
  Coordinates in_range(const double* point) const;
  Table in_range(const double* points, std::size_t count) const;
  void restore_exact(const double* point, double* value, double* deviation) const;
  PointId exact_sample(const double* place) const;
  void predict_one(const double* point, double* values) const;
  void write_deviations(const double* points, std::size_t count, double* deviations) const;

  const Settings& settings_;
  const Samples& samples_;
  const Frame& frame_;
  const Workers& workers_;
  PointIndex index_;
  std::vector<std::unique_ptr<const Output>> outputs_;
  std::unique_ptr<const WarpedModel> warped_;  // Null unless it makes the predictions.
  double warped_error_ = 0;
};

}  // namespace annr::detail
