#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "models/density/ceiling.h"
#include "models/density/readings.h"
#include "models/density/support.h"
#include "models/density/tail.h"
#include "models/density/walkers.h"
#include "models/smooth/smooth_model.h"

namespace annr::detail {

// One log density by the smooth model of plain values, fitted to compressed depths. It assumes no
// shape, so it needs more points than a Landscape, but it follows ridges that twist and branch.
// Its members mean what those of a SmoothPredictor do.
class Terrain {
 public:
  // The readings have evidence.
  Terrain(const Settings& settings, const Frame& frame, const Workers& workers,
          const Readings& readings);

  // As mean_error() of a landscape, from whose walkers it is found.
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
  Settings settings_;
  Samples heights_;
  SmoothModel model_;
  Ceiling ceiling_;
  std::optional<Support> support_;
};

// A terrain of the same readings, if it errs less than their landscape, which has these walkers and
// this error. Else null. The readings must suit a terrain.
std::unique_ptr<const Terrain> better_terrain(const Settings& settings, const Frame& frame,
                                              const Workers& workers, const Readings& readings,
                                              const Walkers& walkers, double error);

// Whether so many points hold mass that a terrain is worth trying.
bool suits_terrain(const Evidence& evidence);

}  // namespace annr::detail
