#pragma once

#include <cstddef>
#include <vector>

#include "goals/goal.h"
#include "models/smooth/surface.h"

namespace annr::detail {

// For one surface, how much a new sample at each of some places would lower the mean cost of
// the errors.
//
// Where the Gaussian process predicts, that is the variance which the sample would explain at all
// the other places (Cohn, 1996), weighted by their errors. Where the patches do, it is the error at
// the place times the room that a sample serves there.
class Gains {
 public:
  // `weights` are the places' shares of the domain, and may be 0; `rooms` as in Probes.
  Gains(const Surface& surface, const Goal& goal, const Table& places, const Vector& weights,
        const Vector& rooms);

  double mean_error() const { return mean_error_; }

  Vector gains() const;

  // The part of a place's gain that comes from a jump.
  double jump_gain(Index place) const { return patch_gains_[place] * jump_shares_[place]; }

  // Counts on a value at one of the places.
  void take(Index place);

  // The same for any point; only the patches hear of it.
  void take_near(const double* embedded);

 private:
  void crowd(const double* mapped);

  Matrix stretch_;
  Table mapped_;
  Vector clearances_;  // Squared.
  Vector patch_gains_;
  Vector jump_shares_;
  Vector global_shares_;
  double mean_error_ = 0;

  // Empty without a Gaussian process.
  Eigen::MatrixXf correlations_;  // Covariances over the first deviations.
  Vector nuggets_;
  Eigen::VectorXf stakes_;  // The error that each place stands for.
};

}  // namespace annr::detail
