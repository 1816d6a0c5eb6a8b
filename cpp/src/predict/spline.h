#pragma once

#include <vector>

#include "index/kernels.h"
#include "predict/cloud.h"

namespace annr::detail {

// constant + the sum over j of weights[j] sqrt(|(x - x[j]) stretch|^2 + flatness^2), with weights
// that sum to 0: Hardy's multiquadric. As the flatness grows it turns from a sum of cones, which
// hardly rings, into a polynomial of high order.
struct Spline {
  std::vector<PointId> ids;
  Matrix weights;  // A column for each output.
  Vector constant;
  Matrix stretch;  // Empty for the identity.
  double flatness = 0;
};

// a b, for small matrices.
Matrix product(const Matrix& a, const Matrix& b);

// The rows of `points` under a stretch, which may be empty.
Matrix stretched(const Matrix& points, const Matrix& stretch);

// Points laid out for the vector loops.
class Nodes {
 public:
  explicit Nodes(const Matrix& points);

  Columns columns() const;

  // The multiquadric between `target` and each point. It lasts until the next call.
  Eigen::Map<const Vector> kernel(const double* target, double flatness);

 private:
  Index count_;
  Matrix points_;
  Vector kernel_;
};

struct SplineFit {
  Spline spline;
  double surprise = 0;  // Minus the log-likelihood for each value, up to a constant.
  Vector misses;        // Absolute leave-one-out residuals at the last rows, summed over outputs.
};

// The interpolant of two or more points, with the likeliest flatness near the one given.
SplineFit fit_spline(const Cloud& cloud, const Matrix& stretch, double flatness);

// The likely absolute error of each output at `target`, a row, given the spline's own points and
// their values. It is zero at those points, and grows quickly beyond them.
Vector expected_miss(const Spline& spline, Matrix points, Matrix values, const Matrix& target);

// The gradients of each output at the last `count` of the spline's own points, one to a row.
std::vector<Matrix> gradients(const Spline& spline, const Matrix& points, Index count);

}  // namespace annr::detail
