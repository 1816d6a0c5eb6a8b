#pragma once

#include "kernels/gaussian_process.h"

namespace annr::detail {

// Hyperparameters as a vector: each axis's settings in order, the nugget, and the power.
Vector pack(const Hyperparameters& hyperparameters);
Hyperparameters unpack(const Vector& numbers, double transform_unit);

// The gradient of a model's cost by its packed hyperparameters, and an estimate of the Hessian:
// the average information (Gilmour, Thompson and Cullis, 1995), which costs next to nothing more.
class LikelihoodSlopes {
 public:
  explicit LikelihoodSlopes(const GaussianProcess& model);

  Vector gradient;
  Matrix information;

 private:
  Vector sum_pairs();
  void chain_to_settings();
  void add_nuggets(const Vector& contrasts);
  void estimate_information();

  const GaussianProcess& model_;
  Index size_;
  Matrix shifts_;  // A column for each parameter: the covariance's derivative times the weights.
};

}  // namespace annr::detail
