#include "predict/boundary.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "predict/stretch.h"

namespace annr::detail {
namespace {

// So flat a kernel prefers planes, then quadrics, and so on.
constexpr double kSimpleFlatness = 4;
constexpr double kWindingFlatness = 1;
constexpr double kSimpleSupport = 1.6;  // Support vectors for each term of a quadratic.
constexpr double kMarginSlack = 0.02;
constexpr double kSoftness = 1e-13;  // Keeps the problem solvable when points coincide.
constexpr double kBiasVariance = 1;

// Lawson and Hanson's active set method on the dual problem: minimise a'Qa / 2 - sum(a) for a >= 0.
// It computes only the columns of Q that belong to support vectors. As in a spline, the kernel is
// one of differences from a fixed point, here the last.
class MarginSolver {
 public:
  MarginSolver(const Matrix& points, const Vector& sides, double flatness)
      : points_(points),
        nodes_(points),
        sides_(sides),
        flatness_(flatness),
        columns_(points.rows(), points.rows()),
        factor_(points.rows(), points.rows()),
        multipliers_(points.rows()) {
    to_last_ = kernel(points.rows() - 1);
    Vector margins = Vector::Zero(points.rows());
    Index worst = 0;
    for (Index step = 0; step < 4 * points.rows() && margins.minCoeff(&worst) < 1 - kMarginSlack;
         ++step) {
      add(worst);
      while (!descend()) {
      }
      margins.setZero();
      for (Index i = 0; i < size(); ++i) {
        margins += multipliers_[i] * columns_.col(i);
      }
      for (const Index row : support_) {
        margins[row] = 1;
      }
    }
  }

  // The rows that the spline is built on.
  std::vector<Index> rows() const {
    std::vector<Index> rows = support_;
    rows.push_back(points_.rows() - 1);
    return rows;
  }

  Spline spline(const std::vector<PointId>& ids, const Matrix& stretch) const {
    Spline result{{}, Matrix::Zero(size() + 1, 1), Vector::Zero(1), stretch, flatness_};
    for (const Index row : rows()) {
      result.ids.push_back(ids[static_cast<std::size_t>(row)]);
    }
    for (Index i = 0; i < size(); ++i) {
      const double weight = multipliers_[i] * sides_[support(i)];
      result.weights(i, 0) = -weight;
      result.weights(size(), 0) += weight;
      result.constant[0] += weight * (to_last_[support(i)] + kBiasVariance);
    }
    return result;
  }

 private:
  Index size() const { return static_cast<Index>(support_.size()); }
  Index support(Index i) const { return support_[static_cast<std::size_t>(i)]; }

  Eigen::Map<const Vector> kernel(Index row) {
    const Vector target = points_.row(row);
    return nodes_.kernel(target.data(), flatness_);
  }

  void add(Index row) {
    const auto to_row = kernel(row);
    for (Index i = 0; i < points_.rows(); ++i) {
      columns_(i, size()) =
          sides_[i] * sides_[row] * (to_last_[i] + to_last_[row] - to_row[i] + kBiasVariance);
    }
    multipliers_[size()] = 0;
    support_.push_back(row);
    extend_factor(size() - 1);
  }

  // Sets one column of the upper Cholesky factor from those before it.
  void extend_factor(Index at) {
    for (Index i = 0; i <= at; ++i) {
      const double rest =
          columns_(support(i), at) - factor_.col(i).head(i).dot(factor_.col(at).head(i));
      factor_(i, at) = i < at ? rest / factor_(i, i) : std::sqrt(std::abs(rest) + kSoftness);
    }
  }

  // The multipliers that put every support vector on its margin.
  Vector optimum() const {
    Vector goal(size());
    for (Index i = 0; i < size(); ++i) {
      goal[i] = (1 - factor_.col(i).head(i).dot(goal.head(i))) / factor_(i, i);
    }
    for (Index i = size() - 1; i >= 0; --i) {
      goal[i] /= factor_(i, i);
      goal.head(i) -= goal[i] * factor_.col(i).head(i);
    }
    return goal;
  }

  // Moves towards the optimum. Returns false if a vector left the support on the way.
  bool descend() {
    const Vector goal = optimum();
    double share = 1;
    Index leaving = -1;
    for (Index i = 0; i < size(); ++i) {
      if (goal[i] < 0 && multipliers_[i] < share * (multipliers_[i] - goal[i])) {
        share = multipliers_[i] / (multipliers_[i] - goal[i]);
        leaving = i;
      }
    }
    for (Index i = 0; i < size(); ++i) {
      multipliers_[i] += share * (goal[i] - multipliers_[i]);
    }
    if (leaving < 0) {
      return true;
    }
    support_.erase(support_.begin() + leaving);
    for (Index i = leaving; i < size(); ++i) {
      columns_.col(i) = columns_.col(i + 1);
      multipliers_[i] = multipliers_[i + 1];
      extend_factor(i);
    }
    return false;
  }

  Matrix points_;
  Nodes nodes_;
  Vector sides_;
  double flatness_;
  Vector to_last_;
  std::vector<Index> support_;
  Matrix columns_;
  Matrix factor_;
  Vector multipliers_;
};

}  // namespace

Spline fit_boundary(const Cloud& cloud, const Vector& keys, double threshold) {
  Vector sides(cloud.size());
  for (Index row = 0; row < cloud.size(); ++row) {
    sides[row] = keys[row] > threshold ? 1 : -1;
  }
  const MarginSolver solver(cloud.points, sides, kSimpleFlatness);
  Spline boundary = solver.spline(cloud.ids, {});
  if (is_simple(boundary, cloud.dimension())) {
    return boundary;
  }
  // Thin bands break up into islands unless the kernel is long in their direction.
  Matrix support(boundary.weights.rows(), cloud.dimension());
  Index filled = 0;
  for (const Index row : solver.rows()) {
    support.row(filled++) = cloud.points.row(row);
  }
  const Matrix stretch = stretch_for(boundary, support, false);
  return MarginSolver(product(cloud.points, stretch), sides, kWindingFlatness)
      .spline(cloud.ids, stretch);
}

bool is_simple(const Spline& boundary, Index dimension) {
  const auto terms = static_cast<double>((dimension + 1) * (dimension + 2)) / 2;
  return !is_winding(boundary) &&
         static_cast<double>(boundary.ids.size()) <= kSimpleSupport * terms;
}

}  // namespace annr::detail
