#pragma once

#include <vector>

#include "numeric/matrix.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Coordinates in which a cloud of points has mean 0 and variance 1. A periodic axis becomes two, a
// circle, so that whatever is fitted on them has no seam.
class Chart {
 public:
  // If `turned`, the axes that do not wrap give way to the cloud's principal axes.
  Chart(const Frame& frame, const Table& cloud, bool turned);

  // One for another cloud, whose axes are found in the same way or, if sheared, are parallel.
  Chart for_cloud(const Frame& frame, const Table& cloud) const;

  // Adds a multiple of one coordinate to another. Both are among the first straight_axes().
  void shear(Index changed, Index added, double multiple);

  Index straight_axes() const { return as_index(straight_.size()); }
  bool is_sheared() const { return sheared_; }
  bool is_turned() const { return turned_; }
  std::size_t axes() const { return straight_.size() + periodic_.size(); }
  Index dimension() const { return centre_.size(); }

  // These two do not allocate.
  void map(const double* point, double* mapped) const;
  void pull_back(const double* point, const double* mapped_gradient, double* gradient) const;

  Table map(const Table& points) const;

 private:
  void unroll(const double* point, double* unrolled) const;

  std::vector<std::size_t> straight_;  // The working axes behind the first coordinates.
  std::vector<std::size_t> periodic_;  // Those behind the pairs that follow.
  std::vector<double> radii_;
  bool turned_;
  bool sheared_ = false;
  Vector centre_;
  Table whitening_;
};

}  // namespace annr::detail
