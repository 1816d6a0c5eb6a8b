#pragma once

#include <annr/domain.h>

#include <cstddef>

#include "numeric/random.h"

namespace annr::detail {

// The part of a domain in which a test holds. It is known by rejection sampling alone, so it may
// have any shape.
class Restriction {
 public:
  // Throws std::invalid_argument if the test holds almost nowhere.
  Restriction(Domain whole, Domain::Test test);

  const Domain& whole() const { return whole_; }
  const Domain::Test& test() const { return test_; }

  // The part's share of the whole domain's draws, and of its volume. They differ on logarithmic
  // axes.
  double share_of_draws() const { return share_of_draws_; }
  double share_of_volume() const { return share_of_volume_; }

  void draw(Random& random, std::size_t count, double* points) const;

 private:
  Domain whole_;
  Domain::Test test_;
  double share_of_draws_ = 1;
  double share_of_volume_ = 1;
};

}  // namespace annr::detail
