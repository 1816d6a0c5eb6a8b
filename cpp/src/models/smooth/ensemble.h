#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/assessment.h"
#include "models/patches/curve.h"
#include "models/patches/patches.h"
#include "models/smooth/gap_model.h"
#include "models/smooth/global_model.h"
#include "numeric/workers.h"

namespace annr::detail {

// Turns a prediction into a lower confidence bound. Where the patches' values scatter by s, it is
// lowered by multiple (sqrt(s^2 + tolerance^2) - tolerance).
struct Penalty {
  double tolerance = 1;
  double multiple = 0;
};

struct ValueRange {
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;

  void add(double value) { *this = {std::min(lowest, value), std::max(highest, value)}; }
  double half_width() const { return highest / 2 - lowest / 2; }

  // Whether settings that were fitted to the earlier range no longer suit this one.
  bool is_news_to(const ValueRange& earlier) const;
};

// A copy of an ensemble's process, which later rows do not change.
struct Forecast {
  GaussianProcess process;  // Of the values over 2^exponent.
  int exponent;

  // `gradient` may be null, and stays in the process's units.
  double mean(const double* point, double* gradient = nullptr) const;

  // Of a new value about that mean.
  double deviation(const double* point, double noise_share) const;
};

// The trace of the smoothing matrix. It needs hold_out().
double degrees_of_freedom(const GaussianProcess& process);

// A Gaussian process g for what f does everywhere, and patches p for what it does in one place:
//
//   f(x) = w(x) g(x) + (1 - w(x)) p(x),
//
// where w minimises the squared held-out residuals near x. That is stacked regression (Breiman,
// 1996), done locally. In the gaps of a design, w is 1. Exact values on a line get a Curve instead.
// Const members may run side by side.
class Ensemble {
 public:
  using Scratch = local::Scratch;

  struct Resources {
    const Workers& workers;
    std::size_t budget;  // Bounds the bytes of cached patches.
    Penalty penalty;
    const Table& probes;  // They stand for the domain. Without any, gaps get no GapModel.
  };

  // Fits a process to a few hundred of the rows: one or more, with finite values. catch_up() fits
  // the rest.
  Ensemble(local::Rows rows, Assumptions assumptions, const Resources& resources);
  Ensemble(const Ensemble&) = delete;
  Ensemble& operator=(const Ensemble&) = delete;

  std::size_t size() const { return rows_.size(); }

  // Null where the patches do without it.
  const GaussianProcess* process() const;

  // These three need one. A signal share is the part of a residual's variance that is not noise.
  Forecast forecast() const;
  double process_residual(std::size_t row) const;
  std::vector<double> signal_shares() const;

  // A row that changes only what it touches. Returns false if the settings do not suit its value;
  // then the ensemble is of no more use, as it is after an interrupted first catch_up().
  bool add(const double* point, double value, double noise_share);

  void catch_up();

  // All below need that, or else a process, which then answers alone. Surface explains the rest.

  // A row's value minus its prediction from the others; 0 on a Curve.
  double held_out_residual(std::size_t row) const;

  double value(const double* point, Scratch& scratch, double* gradient = nullptr) const;
  std::vector<Assessment> assess(const Table& points, Posterior* posterior = nullptr) const;
  std::optional<double> side(const double* point, double* gradient) const;
  double nugget_variance(double value) const;
  Matrix stretch() const;
  double clearance(const double* mapped) const;
  double noise() const;
  void fit_all() const;
  double microseconds() const;

 private:
  void fit_patches();
  void follow_gaps();
  void tame_process();
  std::vector<Assessment> assess_near_rows(const Table& points, Posterior* posterior) const;
  bool try_patches(const local::Metric& metric) const;
  bool has_surprise() const;
  template <class Number>
  Number evaluate(const double* point, Scratch& scratch) const;

  local::Rows rows_;  // With the values over 2^exponent_, as is all that is fitted to them.
  int exponent_ = 0;
  std::size_t fitted_rows_;  // Those that the settings were fitted to.
  ValueRange fitted_range_;
  ValueRange range_;
  Assumptions assumptions_;
  const Workers& workers_;
  std::size_t budget_;
  Penalty penalty_;
  const Table& probes_;

  double noise_ = 0;
  std::optional<GlobalModel> global_;
  std::optional<local::Patches> patches_;  // Empty if the values are all equal.
  std::optional<local::Curve> curve_;      // Stands for both of them on a line.
  std::size_t curve_rows_ = 0;
  local::GlobalResidual global_residual_;
  bool has_gaps_ = false;  // At the fitted rows.
  std::optional<GapModel> gap_model_;
  std::size_t gap_rows_ = 0;
  bool lacks_patches_ = false;
  bool patches_help_ = true;  // At the fitted rows.
  bool global_alone_ = false;
};

}  // namespace annr::detail
