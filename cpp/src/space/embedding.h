#pragma once

#include <cstddef>
#include <vector>

#include "numeric/matrix.h"
#include "space/domain/frame.h"

namespace annr::detail {

// From working coordinates to those of the smooth model. A periodic axis becomes a circle, so it
// has no seam, and the others level off a little outside the domain.
class Embedding {
 public:
  explicit Embedding(const Frame& frame);

  std::size_t dimension() const { return lower_.size(); }
  const std::vector<double>& lower() const { return lower_; }
  const std::vector<double>& upper() const { return upper_; }

  void embed(const double* working, double* embedded) const;
  Table embed_all(const double* working, std::size_t count) const;

  // Writes how far the point is beyond its embedded place on each embedded axis, and returns the
  // largest of those, in sides of the box.
  double overshoot(const double* working, double* distances) const;

  // Turns a gradient by the embedded coordinates into one by the working ones.
  void pull_back(const double* working, const double* embedded_gradient, double* gradient) const;

 private:
  const Frame& frame_;
  std::vector<double> lower_;
  std::vector<double> upper_;
};

}  // namespace annr::detail
