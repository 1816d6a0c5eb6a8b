#pragma once

#include <cstddef>
#include <memory>

#include "numeric/matrix.h"
#include "space/domain/frame.h"
#include "space/embedding.h"

namespace annr::detail {

// Coordinates z = A (e(x) - m) in which a cloud of points has mean 0 and variance 1. e is the
// Embedding, so whatever is fitted on them has no seam along a periodic axis.
class Whitening {
 public:
  // If `turned`, the axes that do not wrap give way to the cloud's principal axes.
  Whitening(const Frame& frame, const Table& cloud, bool turned);

  // One for another cloud, whose axes are found in the same way or, if sheared, are parallel.
  Whitening for_cloud(const Frame& frame, const Table& cloud) const;

  // Adds a multiple of one coordinate to another. Both are among the first straight_axes().
  void shear(Index changed, Index added, double multiple);

  // Applies a matrix to the coordinates. It cannot be sheared afterwards.
  void follow_by(const Matrix& matrix) { matrix_ = matrix.lazyProduct(matrix_).eval(); }

  Index straight_axes() const { return straight_axes_; }
  bool is_sheared() const { return sheared_; }
  bool is_turned() const { return turned_; }
  std::size_t axes() const { return axes_; }
  Index dimension() const { return centre_.size(); }

  // These two do not allocate.
  void map(const double* point, double* mapped) const;
  void pull_back(const double* point, const double* mapped_gradient, double* gradient) const;

  Table map(const Table& points) const;

 private:
  std::shared_ptr<const Embedding> embedding_;
  std::size_t axes_;
  Index straight_axes_ = 0;
  bool turned_;
  bool sheared_ = false;
  Vector centre_;
  Table matrix_;  // The rows of the axes that do not wrap come first.
};

}  // namespace annr::detail
