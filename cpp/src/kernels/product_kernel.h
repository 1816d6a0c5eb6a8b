#pragma once

#include <cstddef>
#include <vector>

#include "kernels/blocks.h"

namespace annr::detail {

// What the likelihood decides for one axis, each on a scale without bounds.
struct AxisSettings {
  double weight;     // Logit. Near 0 the axis is idle; if all are small, f is nearly a sum.
  double roughness;  // Logit of the share of a spline kernel beside an analytic one.
  double rate;       // Logarithm of the box's side over the kernel's length.
  double warp;       // Above 0 it stretches the lower end as a logarithm does; below, the upper.
};

// The kernel prod_i (1 - w_i + w_i k_i(u_i - u_i')), where u_i is a warp of axis i.
class ProductKernel {
 public:
  ProductKernel(std::vector<double> lower, std::vector<double> upper,
                std::vector<AxisSettings> settings);

  std::size_t dimension() const { return axes_.size(); }
  const AxisKernel* axes() const { return axes_.data(); }

  // To the coordinates of the vector loops, whose differences are exact. `slopes` may be null.
  void map(const double* point, double* mapped, double* slopes = nullptr) const;

  // The derivatives of those coordinates by the warps.
  void warp_rates(const double* point, double* rates) const;

  // The variogram half a side away on every axis: the size of its numbers.
  double scale() const;

 private:
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<AxisSettings> settings_;
  std::vector<AxisKernel> axes_;
  std::vector<double> rates_;
};

double logistic(double logit);

}  // namespace annr::detail
