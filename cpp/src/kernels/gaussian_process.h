#pragma once

#include <memory>
#include <vector>

#include "kernels/kriging.h"
#include "kernels/polynomial_basis.h"
#include "kernels/power_transform.h"
#include "kernels/product_kernel.h"
#include "numeric/matrix.h"

namespace annr::detail {

// One or more points with finite values, which are best of order 1.
struct Observations {
  Table points;
  Vector values;
  Vector noise_shares;  // Each value's variance over that of the noise. Empty: all 1.
  Matrix trend;  // Functions besides the constant whose weights are free, a column each; or empty.

  Index size() const { return points.rows(); }
  Observations select(const std::vector<Index>& rows) const;
};

// What is given rather than fitted.
struct Assumptions {
  std::vector<double> lower;  // A box that holds most points. Lengths and warps refer to it.
  std::vector<double> upper;
  bool noisy = false;      // Noise adds to the values before any transform.
  double noise = 0;        // Its standard deviation; 0 if that is to be estimated.
  bool warps = true;       // Whether axes may be warped.
  bool transforms = true;  // Whether values of one sign may be raised to a power.
  bool sceptical = false;  // Whether the priors expect f to be rough, and every axis to matter.
  // A trend that the process evaluates itself, in place of Observations::trend; or null.
  std::shared_ptr<const PolynomialBasis> basis{};
};

struct Hyperparameters {
  std::vector<AxisSettings> axes;
  double nugget = 0;  // Logarithm, against the kernel's scale(). Exact values may have one too.
  PowerTransform transform;
};

// The model's uncertainty at a set of places, in transformed values.
struct Posterior {
  Blocks places;
  Blocks rows;
  std::vector<double> to_first;
  Matrix trend_rows;
  Vector trend_means;  // Of Assumptions::basis, less that at the first point; or empty.
  Vector variances;    // Without the noise.
};

// A Gaussian process with a ProductKernel k, conditioned on observations: universal kriging
// (Rasmussen and Williams, 2006, section 2.7) of
//
//   transform(f(x)) = c + trend(x) . b + g(x),   g ~ GP(0, amplitude k),
//
// with flat priors on c and b. Fitting costs n^3 / 3, and each later point n^2. Const members may
// run side by side.
class GaussianProcess {
 public:
  GaussianProcess(Observations observations, Assumptions assumptions,
                  Hyperparameters hyperparameters);

  // Adds observations, whose values must suit the transform. After hold_out(), it keeps the
  // residuals up to date. The result does not depend on how they are cut into calls.
  void append(const Observations& more);

  // Computes the leave-one-out residuals, for another n^3 / 3.
  void hold_out();

  const Observations& observations() const { return observations_; }
  const Assumptions& assumptions() const { return assumptions_; }
  const Hyperparameters& hyperparameters() const { return hyperparameters_; }
  const ProductKernel& kernel() const { return kernel_; }
  NodeView nodes() const { return nodes_.nodes(); }

  // Minus the restricted log-likelihood, up to a constant; infinite if the fit failed.
  double cost() const { return cost_; }

  // The standard deviation of the noise, given or estimated.
  double noise() const;

  // The weights of the trend's functions.
  const Vector& trend_weights() const { return trend_weights_; }

  // The prediction, less a trend of the caller's; a model with any trend has no transform. It does
  // not allocate. `gradient` may be null.
  double mean(const double* point, double* gradient = nullptr) const;

  // A value's prediction from all the others; and the error of that in standard deviations, which
  // is near 1 where the model fits. They need hold_out().
  double held_out(Index row) const;
  double standard_residual(Index row) const;

  // The variance that the model expects of that error, transformed.
  double held_out_variance(Index row) const { return amplitude_ / precision(row); }

  // The share of that error's variance that is not noise.
  double signal_share(Index row) const;

  // `trend` has a row for each place, if there is a trend of the caller's.
  Posterior posterior(const Table& places, const Matrix& trend = {}) const;
  Matrix covariance(const Posterior& posterior) const;

  // The predictions there, without the caller's trend. They cost far less than mean(), but have
  // fewer digits.
  Vector rough_means(const Posterior& posterior) const;

  // The variance that the model expects of a new value's noise and rounding, transformed.
  double nugget_variance(double value) const { return amplitude_ * nugget(value, 1); }

 private:
  friend class LikelihoodSlopes;

  double noise_nugget(double value, double share) const;
  double nugget(double value, double share) const;
  double noise_share(Index row) const;
  double precision(Index row) const;
  void record(Index row);
  void factorise();
  void solve();

  Observations observations_;
  Assumptions assumptions_;
  Hyperparameters hyperparameters_;
  ProductKernel kernel_;
  double scale_;
  double rounding_;  // The part of each nugget that keeps K positive definite.
  Blocks nodes_;
  std::vector<double> fitted_;  // The transformed values.
  std::vector<double> nuggets_;
  Kriging kriging_;

  Kriging::Vector whitened_;  // Less the trend.
  Kriging::Vector weights_;
  Matrix trend_basis_;  // Q and R of the whitened trend.
  Matrix trend_factor_;
  Matrix trend_precision_;  // Its rows' dot products are what the trend takes from P.
  Vector trend_weights_;
  double amplitude_ = 0;  // The kernel's variance.
  double cost_ = HUGE_VAL;
  double first_mean_ = 0;
  Extended first_sum_{};
  std::vector<double> precisions_;  // The diagonal of P, trend aside.
};

}  // namespace annr::detail
