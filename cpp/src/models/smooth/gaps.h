#pragma once

#include <cstddef>
#include <vector>

#include "kernels/gaussian_process.h"
#include "models/patches/space.h"
#include "numeric/matrix.h"

namespace annr::detail {

// The places of which held-out residuals say nothing. A row's residual shows the error at that
// row's distance from the others, its spacing s. So it speaks for a point x only if |x - row| / s
// is small. On sweeps, paths and clusters, most of the domain has no such row. On a grid it has,
// but none along a single axis, since every row shares each coordinate with others.
class DesignGaps {
 public:
  // Of the first `size` rows.
  DesignGaps(const local::Rows& rows, std::size_t size, const Assumptions& box);

  // Whether much of the domain, for which the probes stand, lies in gaps.
  bool matter(const Table& probes) const;

  // From 0 where residuals speak for the point, to 1 where none does. It is continuous, and does
  // not allocate.
  template <class Number>
  Number depth(const double* point) const;

  // The same along the worst single axis. It fades where levels are so close that the likelihood
  // can tell what lies between them, and exceeds 1 where they are very few.
  double depth_between_levels(const double* point) const;

  // A deviation, over that of the values, which no fit can rule out: of a bulge between levels that
  // are far apart, and of a slope in a direction in which the rows do not vary at all.
  double blind_share(const double* point) const;

  // The distance to the nearest row.
  double clearance(const double* point) const;

 private:
  struct Witness {
    double square;  // Of its distance over its spacing.
    Index row;
  };

  Witness witness(const double* point) const;
  double distance_on_axis(Index axis, double coordinate) const;

  std::vector<double> sides_;
  Table points_;
  Vector inverse_squares_;  // Of the rows' spacings.
  Vector centre_;
  Matrix unseen_directions_;  // A row each.
  Matrix levels_;             // Each axis's coordinates in order,
  Matrix level_spacings_;     // and their spacings.
};

}  // namespace annr::detail
