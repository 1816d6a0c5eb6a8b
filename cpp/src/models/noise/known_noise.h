#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "models/noise/precision.h"
#include "models/smooth/ensemble.h"

namespace annr::detail {

// Fits values that each have a known standard deviation s_i, with the weights 1 / s_i^2.
//
// In theory a rough value never hurts. In practice it takes a precise one's place in a patch, and
// rules out what only exact values allow. So the precise values are also fitted alone, and the
// rough ones join them only if that predicts them significantly better: if
//
//   sum over the rough values of (a_i^2 - b_i^2) / s_i^2
//
// is large, where a and b are their residuals by the precise values alone, and with the other half
// of the rough ones. That gain must also outweigh any loss at the precise values.
class KnownNoise {
 public:
  // The rows' noise shares, and the noise in the `assumptions`, are ignored.
  std::unique_ptr<Ensemble> fit(local::Rows rows, const std::vector<double>& deviations,
                                const Assumptions& assumptions,
                                const Ensemble::Resources& resources);

  // Whether that ensemble takes a later value with this deviation, and with which noise share.
  bool uses(double deviation) const { return deviation <= roughest_; }
  double share(double deviation) const;

 private:
  std::unique_ptr<Ensemble> fit_weighted(local::Rows rows, const std::vector<double>& deviations,
                                         Assumptions assumptions,
                                         const Ensemble::Resources& resources);

  double level_ = 0;
  double roughest_ = HUGE_VAL;
};

}  // namespace annr::detail
