#pragma once

#include <optional>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/density/tail.h"
#include "models/density/training_set.h"
#include "models/density/whitening.h"
#include "numeric/workers.h"

namespace annr::detail {

// An error of a log density that changes no result.
constexpr double kNegligibleError = 1e-3;

// How a peak is fitted. It can be used again on more data.
struct Tuning {
  Whitening whitening;
  Tail tail;
  double noise;  // A standard deviation.
  bool estimates_noise;
  std::optional<Hyperparameters> kernel;
};

// One mode of a log density. In coordinates z that are whitened by the shallow points,
//
//   tail.stretch(top - f(x)) = q(z) + g(z) - log prior(x) + e,
//
// where q is a quadratic with a flat prior on its coefficients, g a Gaussian process, and e normal
// noise. Its deviation is the value's own, plus a share of the depth beyond the shallow points, so
// that deep ones guide the fit without bending it. VBMC (Acerbi, 2018 and 2020) has the same parts.
// Const members may run side by side.
class Peak {
 public:
  // A fit takes a few steps from the tuning's kernel, or starts afresh if there is none.
  enum class Kernel { Keep, Fit };

  Peak(const Frame& frame, const TrainingSet& training, Tuning tuning, Kernel kernel,
       const Workers& workers);

  // Takes in the rest of the data where it is predicted worst, up to `limit` points in
  // all.
  void extend(const LogValues& data, Index limit, const Workers& workers);

  // The tuning, with the whitening and the kernel that so many sweeps of shears make likelier.
  Tuning sheared_tuning(int sweeps, const Workers& workers) const;

  const Tuning& tuning() const { return tuning_; }

  // Minus the mean log-likelihood of the shallow values, each predicted from the others.
  double cost() const { return cost_; }

  // The mean absolute error of those predictions.
  double held_out_error() const { return held_out_error_; }

  // The standard deviation of a typical shallow value.
  double typical_noise() const { return typical_noise_; }

  // It does not allocate. `gradient` may be null.
  double log_density(const double* point, double* gradient = nullptr) const;

  Vector deviations(const Table& places) const;
  Matrix covariance(const Table& places) const;

 private:
  Observations observe(const LogValues& data) const;
  Assumptions assumptions() const;
  void fit_kernel(const LogValues& data, const Workers& workers);
  void validate(const LogValues& used);
  double stretched_depth(const double* point, double* gradient = nullptr) const;
  Posterior posterior(const Table& places) const;
  Vector error_scales(const Table& places) const;

  const Frame* frame_;  // A pointer, so that a better fit can be assigned.
  Tuning tuning_;
  Index dimension_;
  double top_;
  Quadratic quadratic_;
  double shallow_depth_;
  std::vector<Index> rows_;  // Those of the data that are in use, rising.
  std::optional<GaussianProcess> process_;
  double cost_ = 0;
  double held_out_error_ = 0;
  double typical_noise_ = 0;
  double calibration_ = 1;  // Held-out errors over the stated ones, if they are larger.
};

}  // namespace annr::detail
