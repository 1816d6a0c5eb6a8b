#pragma once

#include <vector>

#include "local/space.h"

namespace annr::detail::local {

// A fitted boundary may enclose places far from any sample, as a hyperbola's second branch does
// beyond a corner. This judges one place by the samples around it.
class IslandTest {
 public:
  // `nearest` is the member nearest to `mapped`. `witnesses` is working memory.
  IslandTest(const Space& space, const double* mapped, PointId nearest,
             std::vector<Neighbour>& witnesses);

  // Whether the samples contradict the value `own`, where the other side of a jump has `other`:
  // those that agree all lie in one direction, and one that does not is in the way.
  bool operator()(double own, double other, double jump) const;

 private:
  const Space& space_;
  const double* mapped_;
  PointId nearest_;
  std::vector<Neighbour>& witnesses_;
};

}  // namespace annr::detail::local
