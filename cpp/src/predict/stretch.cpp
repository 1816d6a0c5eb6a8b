#include "predict/stretch.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>

namespace annr::detail {
namespace {

constexpr double kCentredFloor = 0.2;
constexpr double kPlainFloor = 0.4;

}  // namespace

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

Matrix stretch_for(const Spline& spline, const Matrix& points, bool centred) {
  const double unit =
      std::max(spline.weights.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());
  Matrix moment = Matrix::Zero(points.cols(), points.cols());
  for (Matrix& slopes : gradients(spline, points, points.rows())) {
    slopes /= unit;  // Or their squares might underflow.
    for (Index axis = 0; centred && axis < slopes.cols(); ++axis) {
      slopes.col(axis).array() -= slopes.col(axis).mean();
    }
    moment += product(slopes.transpose(), slopes);
  }
  Matrix stretch = stretch_for(moment, centred ? kCentredFloor : kPlainFloor);
  const double spread = product(points, stretch).norm();
  if (spread > 0) {
    stretch *= points.norm() / spread;
  }
  return stretch;
}

}  // namespace annr::detail
