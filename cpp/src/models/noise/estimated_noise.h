#pragma once

#include <memory>
#include <optional>

#include "models/noise/outliers.h"
#include "models/noise/variance_function.h"
#include "models/smooth/ensemble.h"

namespace annr::detail {

// Fits values whose noise is unknown. It discards gross errors, and then alternates between f and
// the noise's variance function, as in generalised least squares (Davidian and Carroll, 1987).
class EstimatedNoise {
 public:
  // The rows' noise shares are one over their repeats, and a level in the `assumptions` is what the
  // repeats have measured. Both become those of the ensemble, which has caught up.
  std::unique_ptr<Ensemble> fit(local::Rows& rows, Assumptions& assumptions,
                                const Ensemble::Resources& resources);

  // Whether `fit` should take the next row.
  OutlierTest::Verdict judge(const double* point, double value, double noise_share, Ensemble& fit);

  // The variance of one value's noise over the level's: where f has this value, or as forecast.
  double share(const double* point, double value) const { return variance_.share(point, value); }
  double share(const double* point) const;

  bool varies() const { return !variance_.is_constant(); }

  // See OutlierTest.
  double doubt(const double* point) const { return outliers_ ? outliers_->doubt(point) : 0; }

 private:
  void fit_variance(local::Rows& rows, std::unique_ptr<Ensemble>& fit, Assumptions& assumptions,
                    const Ensemble::Resources& resources);

  std::optional<OutlierTest> outliers_;
  VarianceFunction variance_;
  std::optional<Forecast> forecast_;  // Empty if the variance is constant.
};

}  // namespace annr::detail
