#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/patches/space.h"
#include "numeric/workers.h"

namespace annr::detail {

// The Gaussian process of a surface, on all of its rows or on a bounded share of them. Const
// members may run side by side.
class GlobalModel {
 public:
  // Fits to a few hundred of the first `count` rows, whose values are not all equal.
  GlobalModel(const local::Rows& rows, std::size_t count, const Assumptions& assumptions,
              const Workers& workers);

  // Goes on to more of those rows. Gives up, and returns false, if at its rate of convergence it
  // would stay far behind a model with this error.
  bool grow(double error_to_beat, const Workers& workers);

  // Takes the rows that have come since.
  void catch_up();

  const GaussianProcess& process() const { return process_; }

  // Whether it is fitted to every row.
  bool complete() const { return members_.empty(); }

  // A row's value minus its prediction from the others; and the mean size of those.
  double residual(PointId row) const;
  double error() const;

  // The prediction, within bounds that are the wider the more accurate it is. `gradient` may be
  // null.
  double value(const double* point, double* gradient) const;

  // The same at a posterior's places, with fewer digits.
  Vector rough_values(const Posterior& posterior) const;

  // The standard deviations of the errors of `values`, scaled by the residuals around each place.
  Vector deviations(const Posterior& posterior, const Vector& values) const;

 private:
  Observations observe(const std::vector<Index>& rows) const;
  Observations spread(std::size_t size);
  void hold_out();
  double bound(double value) const;

  const local::Rows& rows_;
  std::size_t count_;
  std::vector<Index> members_;  // Empty if they are the first rows.
  GaussianProcess process_;
  double lowest_ = 0;
  double highest_ = 0;
  std::vector<double> variances_;  // Of each member's held-out residual, as the process expects it.
  std::vector<double> scales_;  // Of each member: what its residual says of the deviations there.
  mutable std::deque<std::atomic<double>> residuals_;  // NaN until first needed.
};

}  // namespace annr::detail
