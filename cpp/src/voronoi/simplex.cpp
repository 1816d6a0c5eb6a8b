#include "voronoi/simplex.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "numeric/dimension.h"

namespace annr::detail {
namespace {

constexpr int kMax = static_cast<int>(kMaxDimension);
using SmallMatrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor, kMax, kMax>;
using SmallVector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, kMax, 1>;

}  // namespace

void circumcentre(const double* edges, std::size_t dimension, double* centre) {
  const auto size = static_cast<Eigen::Index>(dimension);
  const Eigen::Map<const SmallMatrix> matrix(edges, size, size);
  const SmallVector halves = 0.5 * matrix.rowwise().squaredNorm();
  const SmallVector solution = Eigen::PartialPivLU<SmallMatrix>(matrix).solve(halves);
  std::copy_n(solution.data(), dimension, centre);
}

double lift_factor(const double* gradients, std::size_t outputs, std::size_t dimension) {
  const auto size = static_cast<Eigen::Index>(dimension);
  if (outputs == 1) {
    return std::sqrt(1 + Eigen::Map<const SmallVector>(gradients, size).squaredNorm());
  }
  // Rotating each gradient into the Cholesky factor of I keeps the 1s, which forming the Gram
  // matrix of steep gradients would round away.
  SmallMatrix factor = SmallMatrix::Identity(size, size);
  for (std::size_t output = 0; output < outputs; ++output) {
    SmallVector rest = Eigen::Map<const SmallVector>(gradients + output * dimension, size);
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
