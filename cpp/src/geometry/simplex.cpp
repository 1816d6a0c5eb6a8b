#include "geometry/simplex.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "base/dimension.h"

namespace annr::detail {
namespace {

constexpr int kMax = static_cast<int>(kMaxDimension);
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor, kMax, kMax>;
using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, kMax, 1>;

}  // namespace

void circumcentre(const double* edges, std::size_t dimension, double* centre) {
  const auto size = static_cast<Eigen::Index>(dimension);
  const Eigen::Map<const Matrix> matrix(edges, size, size);
  const Vector halves = 0.5 * matrix.rowwise().squaredNorm();
  const Vector solution = Eigen::PartialPivLU<Matrix>(matrix).solve(halves);
  std::copy_n(solution.data(), dimension, centre);
}

double lift_factor(const double* gradients, std::size_t outputs, std::size_t dimension) {
  const auto size = static_cast<Eigen::Index>(dimension);
  if (outputs == 1) {
    return std::sqrt(1 + Eigen::Map<const Vector>(gradients, size).squaredNorm());
  }
  // Rotating each gradient into the Cholesky factor of I keeps the 1s, which forming the Gram
  // matrix of steep gradients would round away.
  Matrix factor = Matrix::Identity(size, size);
  for (std::size_t output = 0; output < outputs; ++output) {
    Vector rest = Eigen::Map<const Vector>(gradients + output * dimension, size);
    for (Eigen::Index row = 0; row < size; ++row) {
      const double length = std::hypot(factor(row, row), rest[row]);
      const double cosine = factor(row, row) / length;
      const double sine = rest[row] / length;
      for (Eigen::Index column = row; column < size; ++column) {
        const double above = factor(row, column);
        factor(row, column) = cosine * above + sine * rest[column];
        rest[column] = cosine * rest[column] - sine * above;
      }
    }
  }
  double determinant = 1;
  for (Eigen::Index row = 0; row < size; ++row) {
    determinant *= factor(row, row);
  }
  return determinant;
}

}  // namespace annr::detail
