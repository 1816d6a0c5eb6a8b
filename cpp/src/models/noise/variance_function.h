#pragma once

#include <cstddef>
#include <vector>

#include "kernels/gaussian_process.h"
#include "numeric/matrix.h"

namespace annr::detail {

// How the noise's standard deviation changes with the place and with f's value there:
//
//   log s = constant + sum over k of b_k ramp_k(u_k),
//
// where u_k is a coordinate or the value's rank. This is a log-linear variance function (Harvey,
// 1976). Ramps join one at a time while a score test finds them significant, as in Friedman's MARS
// (1991). The likelihood is Student's, so that no single residual makes a place loud.
class VarianceFunction {
 public:
  struct Residual {
    const double* point;
    double prediction;
    double size;    // Scaled to have the deviation of one value's noise there.
    double weight;  // Below 1 where the model's error hides the noise.
  };

  VarianceFunction() = default;
  VarianceFunction(const std::vector<Residual>& residuals, const Assumptions& box);

  bool is_constant() const { return ramps_.empty(); }

  // The variance over its geometric mean at the residuals.
  double share(const double* point, double prediction) const;

 private:
  // Rises from 0 to 1 between two values of a coordinate, or of the rank if the axis is d.
  struct Ramp {
    std::size_t axis;
    double from;
    double to;
  };

  double rank(double prediction) const;
  double height(const Ramp& ramp, const double* point, double rank) const;

  std::size_t dimension_ = 0;
  std::vector<double> predictions_;  // In order.
  std::vector<Ramp> ramps_;
  Vector slopes_;
  double constant_ = 0;
};

}  // namespace annr::detail
