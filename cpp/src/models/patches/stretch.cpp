#include "models/patches/stretch.h"

#include <algorithm>
#include <cmath>

#include "numeric/decompositions.h"

namespace annr::detail::local {

Matrix stretch_for(const Matrix& moment, double floor) {
  if (!moment.allFinite() || !(moment.trace() > 0)) {
    return Matrix::Identity(moment.rows(), moment.cols());
  }
  const Spectrum spectrum = spectrum_of(moment);
  const double strongest = spectrum.values.maxCoeff();
  Matrix stretch = spectrum.vectors;
  for (Index axis = 0; axis < stretch.cols(); ++axis) {
    const double share = std::max(spectrum.values[axis], 0.0) / strongest;
    stretch.col(axis) *= std::sqrt(share + floor * floor);
  }
  return stretch;
}

Matrix stretch_for(const Matrix& moment, double floor, const Table& points) {
  Matrix stretch = stretch_for(moment, floor);
  const double spread = points.lazyProduct(stretch).norm();
  if (spread > 0) {
    stretch *= points.norm() / spread;
  }
  return stretch;
}

}  // namespace annr::detail::local
