#pragma once

#include <cstddef>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/assessment.h"
#include "models/smooth/gaps.h"
#include "numeric/workers.h"

namespace annr::detail {

// The error that the data cannot show. In the gaps of a design, a prediction m rests on settings
// that nothing has tested there. So it is compared with a second process, of mean r and variance v,
// which is fitted to well-separated rows under priors that expect f to be rough:
//
//   added variance = depth^2 (1.2 v + (m - r)^2) + (blind share)^2 var(values).
//
// Const members may run side by side.
class GapModel {
 public:
  // Of the first `size` rows, whose values are of order 1, and not all equal.
  GapModel(const local::Rows& rows, std::size_t size, const Assumptions& assumptions,
           const Workers& workers);

  const DesignGaps& gaps() const { return gaps_; }

  // How far another process is from the second one at the probes, in the mean of its deviations.
  double distance_of(const GaussianProcess& other, const Table& probes) const;

  const Assumptions& assumptions() const { return sceptic_.assumptions(); }

  // Adds that error to the assessments at the points, which are in units of the rows' values times
  // 2^exponent.
  void widen(const Table& points, int exponent, const Workers& workers,
             std::vector<Assessment>& assessments) const;

 private:
  DesignGaps gaps_;
  GaussianProcess sceptic_;
  double spread_;  // The values' standard deviation.
  double most_doubt_;
};

}  // namespace annr::detail
