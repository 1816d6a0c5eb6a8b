#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/assessment.h"
#include "models/patches/patch_cache.h"
#include "models/patches/space.h"
#include "numeric/workers.h"

namespace annr::detail {

// Lowers predictions where the patches disagree: by `multiple` times their scatter where that is
// well above `tolerance`, and in proportion to its square below.
struct Caution {
  double tolerance = 1;
  double multiple = 0;
};

// The smooth model of one output: a Gaussian process for what f does everywhere, and patches for
// what it does in one place only. Held-out residuals decide the weight of each, place by place.
//
// It depends on its rows and their order alone. Settings are fitted at milestones, 6% to 50% of the
// rows apart; rows in between change only what they touch. Const members may run side by side.
class Surface {
 public:
  using Scratch = local::Scratch;

  // `budget` bounds the bytes of cached patches.
  Surface(Assumptions assumptions, const Workers& workers, std::size_t budget, Caution caution);
  Surface(const Surface&) = delete;
  Surface& operator=(const Surface&) = delete;
  ~Surface();

  std::size_t size() const { return rows_.size(); }

  // The value is finite; `noise_share` is its variance over that of the noise.
  void add(const double* point, double value, double noise_share = 1);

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

  // The variance that it expects of a new value beyond its own, in the units of its Posterior.
  double nugget_variance(double value) const;

  // Maps to coordinates in which f varies about equally in all directions; empty for the identity.
  Matrix stretch() const;

  // The squared distance there from a mapped point to the nearest row.
  double clearance(const double* mapped) const;

  // Given or estimated; 0 for exact values.
  double noise() const;

  // Fits what value() would fit on first use, as far as the budget allows.
  void fit_all() const;

  // The rough cost of a first value().
  double microseconds() const;

 private:
  struct Fit;

  template <class Number>
  Number evaluate(const double* point, Scratch& scratch) const;
  void rescale();
  std::unique_ptr<Fit> fit() const;

  Assumptions assumptions_;
  const Workers& workers_;
  std::size_t budget_;
  Caution caution_;
  std::vector<double> values_;  // As added; those of rows_ are these over 2^exponent_.
  local::Rows rows_;
  int exponent_ = 0;

  struct Range {
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
  };
  Range range_;
  Range milestone_range_;
  std::size_t milestone_ = 0;
  std::unique_ptr<Fit> fit_;
};

}  // namespace annr::detail
