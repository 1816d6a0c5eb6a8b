#include "local/stretch.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace annr::detail::local {

Matrix stretch_for(const Matrix& moment, double floor) {
  if (!moment.allFinite() || !(moment.trace() > 0)) {
    return Matrix::Identity(moment.rows(), moment.cols());
  }
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(moment);
  const double strongest = solver.eigenvalues().maxCoeff();
  Matrix stretch = solver.eigenvectors();
  for (Index axis = 0; axis < stretch.cols(); ++axis) {
    const double share = std::max(solver.eigenvalues()[axis], 0.0) / strongest;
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
