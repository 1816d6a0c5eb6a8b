#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "models/density/expert_mixture.h"
#include "models/density/warped_model.h"
#include "models/model.h"

namespace annr::detail {

// One output of LogDensities: an ExpertMixture, or a WarpedModel if that errs less. Those fit the
// posterior, and this gives f's own values, without the prior. Its members mean what those of a
// Model do, and may run side by side.
class LogDensity {
 public:
  LogDensity(const Frame& frame, const Samples& samples, std::size_t output,
             const Workers& workers);

  Vector predict(const Table& places) const;
  Vector deviations(const Table& places) const;
  Table gradients(const Table& places) const;
  PointPredictor point_predictor() const;
  double estimate_error() const;
  double noise() const { return noise_; }
  void fit_all() const;

 private:
  double without_prior(const double* point, double log) const;

  const Frame& frame_;
  const Workers& workers_;
  std::optional<ExpertMixture> mixture_;       // None if the density is zero at every sample.
  std::unique_ptr<const WarpedModel> warped_;  // Null unless it makes the predictions.
  double floor_ = -HUGE_VAL;
  double noise_;
};

}  // namespace annr::detail
