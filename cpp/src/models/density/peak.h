#pragma once

#include <optional>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/density/chart.h"
#include "models/density/tail.h"
#include "models/density/training_set.h"
#include "numeric/workers.h"

namespace annr::detail {

// An error of a log density that changes no result.
constexpr double kNegligibleError = 1e-3;

// How a peak is fitted. It can be used again on more data.
struct Tuning {
  Chart chart;
  Tail tail;
  double discount;  // A deep point is trusted to this share of its depth beyond the shallow ones.
  double noise;     // A standard deviation.
  bool estimates_noise;
  std::optional<Hyperparameters> kernel;
};

// A log density as a quadratic plus a Gaussian process, in coordinates whitened by the shallow
// points. Deeper points count as noisy, so that they guide the fit without bending it. VBMC
// (Acerbi, 2018) has the same parts. Const members may run side by side.
class Peak {
 public:
  // A fit takes a few steps from the tuning's kernel, or starts afresh if there is none.
  enum class Kernel { Keep, Fit };

  Peak(const TrainingSet& training, Tuning tuning, Kernel kernel, const Workers& workers);

  // Takes in the rest of the data where it is predicted worst, up to `limit` points in
  // all.
  void extend(const LogValues& data, Index limit, const Workers& workers);

  // The tuning, with the chart and the kernel that so many sweeps of shears make likelier.
  Tuning sheared_tuning(int sweeps, const Workers& workers) const;

  const Tuning& tuning() const { return tuning_; }

  // Minus the mean log-likelihood of the shallow values, each predicted from the others.
  double cost() const { return cost_; }

  // The mean absolute error of those predictions.
  double held_out_error() const { return held_out_error_; }

  // It does not allocate. `gradient` may be null.
  double log_density(const double* point, double* gradient = nullptr) const;

  Vector deviations(const Table& places) const;
  Matrix covariance(const Table& places) const;

 private:
  Observations observe(const LogValues& data) const;
  Assumptions assumptions() const;
  void fit_kernel(const LogValues& data, const Workers& workers);
  void validate();
  double stretched_depth(const double* point, double* gradient = nullptr) const;
  Posterior posterior(const Table& places) const;
  Vector error_scales(const Table& places) const;

  Tuning tuning_;
  Index dimension_;
  double top_;
  Quadratic quadratic_;
  double shallow_depth_;
  std::vector<Index> rows_;  // Those of the data that are in use, rising.
  std::optional<GaussianProcess> process_;
  double cost_ = 0;
  double held_out_error_ = 0;
  double calibration_ = 1;  // Held-out errors over the stated ones, if they are larger.
};

}  // namespace annr::detail
