#include "numeric/decompositions.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>

namespace annr::detail {

Spectrum spectrum_of(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector solve_semidefinite(const Matrix& symmetric, const Vector& right) {
  return symmetric.ldlt().solve(right);
}

Matrix inverse_factor(Matrix symmetric) {
  // Columns are solved for so many at a time, which passes over the zeros above them.
  constexpr Index kPanel = 48;
  const Index size = symmetric.rows();
  const Eigen::LLT<Eigen::Ref<Matrix>> factor(symmetric);
  Matrix inverse = Matrix::Identity(size, size);
  for (Index first = 0; first < size; first += kPanel) {
    const Index rest = size - first;
    factor.matrixLLT()
        .bottomRightCorner(rest, rest)
        .triangularView<Eigen::Lower>()
        .solveInPlace(inverse.block(first, first, rest, std::min(kPanel, rest)));
  }
  return inverse;
}

}  // namespace annr::detail
