#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "models/density/censored_logs.h"
#include "models/density/density_error.h"
#include "models/density/envelope.h"
#include "models/density/support.h"
#include "models/density/tail.h"
#include "models/smooth/smooth_model.h"

namespace annr::detail {

// One log density as a warped process (Snelson, Rasmussen and Ghahramani, 2004): the smooth model
// of plain values, fitted to -log(1 + w D) / w for the depths D. It assumes no shape, so it needs
// more points than an ExpertMixture, but it follows ridges that twist and branch. Its members mean
// what those of a Model do.
class WarpedModel {
 public:
  // Some logarithm is finite.
  WarpedModel(const Frame& frame, const Workers& workers, const CensoredLogs& censored);

  // As mean_error() of a mixture, from whose walkers it is found.
  double error(const Walkers& walkers) const;

  void predict(const double* points, std::size_t count, double* logs, double* deviations) const;
  void gradient(const double* points, std::size_t count, double* gradients) const;
  PointPredictor point_predictor() const;
  void fit_all() const { model_.fit_all(); }

 private:
  double depth(double height) const;
  double log_density(const double* point, double height, double* gradient = nullptr) const;

  double top_;
  double floor_;
  Tail compression_;  // Its depth() compresses, and its stretch() undoes that.
  Samples heights_;
  SmoothModel model_;
  Envelope envelope_;
  std::optional<Support> support_;
};

// A warped model of the same data, if it errs less than their mixture, which has these walkers and
// this error. Else null. The data must suit a warped model.
std::unique_ptr<const WarpedModel> better_warped(const Frame& frame, const Workers& workers,
                                                 const CensoredLogs& censored,
                                                 const Walkers& walkers, double error);

// Whether so many points hold mass that a warped model is worth trying.
bool suits_warped(const LogValues& data);

}  // namespace annr::detail
