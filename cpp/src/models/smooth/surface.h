#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/assessment.h"
#include "models/smooth/ensemble.h"
#include "numeric/workers.h"

namespace annr::detail {

// The smooth model of one output, y_i = f(x_i) + e_i with independent normal errors e_i. It settles
// each error's deviation and which rows to use (see models/noise), and fits an Ensemble to those.
//
// It depends on its rows and their order alone. Settings are fitted at milestones, 6% to 50% of the
// rows apart; rows in between change only what they touch. Const members may run side by side.
class Surface {
 public:
  using Scratch = local::Scratch;

  // The `assumptions` about noise hold for the values without a deviation of their own. If they
  // give a level that is only an estimate, `estimates_noise` says so.
  Surface(Assumptions assumptions, bool estimates_noise, const Ensemble::Resources& resources);
  Surface(const Surface&) = delete;
  Surface& operator=(const Surface&) = delete;
  ~Surface();

  std::size_t size() const { return rows_.size(); }

  // The value is finite, and the mean of `repeats` values; or it has its own standard deviation.
  void add(const double* point, double value, double repeats = 1, double deviation = NAN);

  // Catches up with the rows, of which there is one or more. All below need that. If it is
  // interrupted, the next call starts over.
  void update();

  // `gradient` may be null. It passes near the rows, not exactly through them.
  double value(const double* point, Scratch& scratch, double* gradient = nullptr) const;

  // `posterior`, if not null, receives the Gaussian process's at all the points, if there is one.
  std::vector<Assessment> assess(const Table& points, Posterior* posterior = nullptr) const;

  // A function that is 0 on the jump beside a point, and its gradient. Empty if no jump is near.
  std::optional<double> side(const double* point, double* gradient) const;

  // Null where the patches do without it.
  const GaussianProcess* process() const;

  // The variance that it expects of a typical new value beyond its own, in the units of its
  // Posterior.
  double nugget_variance(double value) const;

  // Maps to coordinates in which f varies about equally in all directions; empty for the identity.
  Matrix stretch() const;

  // The squared distance there from a mapped point to the nearest row.
  double clearance(const double* mapped) const;

  // The standard deviation of a typical value's noise, given or estimated; 0 for exact values.
  double noise() const;

  // The noise's variance at a point where f has this value, over the typical one.
  double noise_share(const double* point, double value) const;

  // Fits what value() would fit on first use, as far as the budget allows.
  void fit_all() const;

  // The rough cost of a first value().
  double microseconds() const;

 private:
  struct Fit;

  std::unique_ptr<Fit> fit() const;
  bool extend(Fit& fit) const;

  Assumptions assumptions_;
  bool estimates_noise_;
  Ensemble::Resources resources_;
  local::Rows rows_;  // Their noise shares are one over their repeats.
  std::vector<double> deviations_;

  std::map<int, std::size_t> by_precision_;  // How many rows have about each deviation.
  bool noisy_ = false;
  ValueRange range_;
  ValueRange milestone_range_;
  std::size_t milestone_ = 0;
  std::unique_ptr<Fit> fit_;
};

}  // namespace annr::detail
