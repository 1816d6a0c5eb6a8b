#pragma once

#include <vector>

#include "models/patches/patch_cache.h"
#include "models/patches/space.h"

namespace annr::detail::local {

// A fitted boundary may enclose places far from any sample, as a hyperbola's second branch does
// beyond a corner. This judges one place in a patch by the samples around it.
class IslandTest {
 public:
  // `nearest` is the member nearest to `mapped`. `witnesses` is working memory: empty, or as an
  // earlier test of the same place left it.
  IslandTest(const Space& space, const Patch& patch, const double* mapped, PointId nearest,
             std::vector<Neighbour>& witnesses);

  // Whether the nearest sample is plainly on the side of a piece that has this value.
  bool is_confirmed(const Piece& piece, double own) const;

  // Whether the samples contradict the value `own` of a piece, whose other side has `other`: those
  // that agree all lie in one direction, and its boundary cuts the way there.
  bool is_island(const Piece& piece, double own, double other) const;

 private:
  bool is_cut_off(const Spline& boundary, const double* sample) const;

  const Space& space_;
  const Patch& patch_;
  const double* mapped_;
  PointId nearest_;
  std::vector<Neighbour>& witnesses_;
};

}  // namespace annr::detail::local
