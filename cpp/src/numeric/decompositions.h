#pragma once

#include "numeric/matrix.h"

// Eigen's decompositions of small symmetric matrices, of which only the lower triangle is read.
// They are compiled once, since each takes many seconds.

namespace annr::detail {

struct Spectrum {
  Vector values;
  Matrix vectors;  // A column for each value.
};

Spectrum spectrum_of(const Matrix& symmetric);

// The matrix may be singular.
Vector solve_semidefinite(const Matrix& symmetric, const Vector& right);

// The inverse of the Cholesky factor L of a positive definite matrix.
Matrix inverse_factor(Matrix symmetric);

}  // namespace annr::detail
