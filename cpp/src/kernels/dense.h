#pragma once

#include <cstddef>

#include "space/index/kernels.h"

namespace annr::detail {

// The loops that fitting a spline spends its time in. They use the widest vectors that the
// processor has, with the same bits on all, so that a seed gives the same points on every one.
// Eigen fixes its vectors when it is compiled, and its rounding depends on them.
// Matrices are column-major, `stride` numbers to a column; strides are multiples of kLanes, and
// the padding is finite.

// squares[i] = |points[i] - target|^2, for i from `first` (a multiple of kLanes) on.
void squared_distances(const Columns& points, const double* target, std::size_t first,
                       double* squares);

// kernel[i] = sqrt(squares[i] + flatness^2) - flatness, for i below padded(count).
void multiquadric(const double* squares, std::size_t count, double flatness, double* kernel);

// Overwrites the lower triangle of a symmetric matrix with its Cholesky factor L. Rows beyond
// `size` are right-hand sides: each becomes L^-1 times itself. Fails unless positive definite.
// There must be room for padded(size) columns.
bool cholesky(double* matrix, std::size_t size, std::size_t stride);

}  // namespace annr::detail
