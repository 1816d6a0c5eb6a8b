#pragma once

#include <annr/options.h>

#include <cstddef>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"
#include "models/smooth_predictor.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

class SmoothModel;

// The predictors over a set of samples, each built when first needed. Const members may run side
// by side. The samples are not empty when any member is called.
class Predictors {
 public:
  Predictors(const Settings& settings, const Samples& samples, const Frame& frame,
             const Workers& workers);
  Predictors(const Predictors&) = delete;
  Predictors& operator=(const Predictors&) = delete;
  ~Predictors();

  // Whether `kind` has caught up with the samples.
  bool ready(Predictor kind) const;
  void prepare(Predictor kind);

  // These need ready(kind). Points are finite and in working coordinates.

  // Two `deviations` to either side of a value should hold the truth 95 times in 100. Labels have
  // none.
  void predict(Predictor kind, const double* points, std::size_t count, double* values,
               double* deviations = nullptr) const;

  // Writes count x outputs x d numbers. Throws std::invalid_argument for Predictor::Nearest and
  // for labels.
  void gradient(Predictor kind, const double* points, std::size_t count, double* gradients) const;

  std::vector<double> estimate_error(Predictor kind) const;

  // The standard deviation of each output's noise, given or estimated. Needs
  // ready(settings.predictor).
  std::vector<double> noise() const;

  // Fits now what predictions would fit on first use.
  void fit_all(Predictor kind) const;

  // After fit_all(), those of plain values neither allocate nor lock, unless they are linear.
  PointPredictor point_predictor(Predictor kind) const;

  // The model behind Predictor::Smooth, unless the values are logarithms or labels.
  SmoothModel& smooth_model();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace annr::detail
