#include "models/patches/boundary.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "models/patches/stretch.h"

namespace annr::detail::local {
namespace {

// So flat a kernel prefers planes, then quadrics, and so on.
constexpr double kSimpleFlatness = 4;

// A boundary with more support vectors than this for each term of a quadric winds. It gets a
// kernel as wide as the cloud, and up to 2.5 times longer than wide.
constexpr double kSimpleSupport = 1.6;
constexpr double kWindingFlatness = 1;
constexpr double kWindingFloor = 0.4;

constexpr double kMarginSlack = 0.02;  // Moves the boundary by a hundredth of the margin at most.
constexpr double kSoftness = 1e-13;    // Keeps the problem solvable when points coincide.
constexpr double kBiasVariance = 1;    // Of the order of the sides' values.

// Lawson and Hanson's active set method on the dual problem: minimise a'Qa / 2 - sum(a) for a >= 0.
// It computes only the columns of Q that belong to support vectors. As in a spline, the kernel is
// one of differences from a fixed point, here the last.
class MarginSolver {
 public:
  MarginSolver(const Table& points, const Matrix& stretch, const Vector& sides, double flatness)
      : points_(points),
        stretch_(stretch),
        nodes_(to_nodes(points, stretch)),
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

  // The points that the spline is built on.
  Table support_points() const {
    Table points(size() + 1, points_.cols());
    points.row(0) = points_.bottomRows(1);
    for (Index i = 0; i < size(); ++i) {
      points.row(i + 1) = points_.row(support(i));
    }
    return points;
  }

  Spline spline() const {
    Spline result{to_nodes(support_points(), stretch_),
                  std::vector<double>(whole_blocks(support_.size() + 1)), stretch_, flatness_};
    for (Index i = 0; i < size(); ++i) {
      const double weight = multipliers_[i] * sides_[support(i)];
      result.weights[as_size(i) + 1] = -weight;
      result.weights[0] += weight;
    }
    result.pin(kBiasVariance * result.weights[0]);
    return result;
  }

 private:
  Index size() const { return static_cast<Index>(support_.size()); }
  Index support(Index i) const { return support_[static_cast<std::size_t>(i)]; }

  Vector kernel(Index row) const {
    Blocks target(0, nodes_.columns());
    Place point;
    for (std::size_t axis = 0; axis < nodes_.columns(); ++axis) {
      point[axis] = nodes_(as_size(row), axis);
    }
    target.append_row(point.data());
    Vector result(as_index(whole_blocks(nodes_.rows())));
    for (std::size_t block = 0; block < nodes_.blocks(); ++block) {
      loops().squared_distances(nodes_.block(block), target.nodes(),
                                result.data() + block * kBlock);
    }
    loops().multiquadric(result.data(), as_size(result.size()), flatness_, result.data());
    return result;
  }

  void add(Index row) {
    const Vector to_row = kernel(row);
    for (Index i = 0; i < points_.rows(); ++i) {
      columns_(i, size()) =
          sides_[i] * sides_[row] * (to_last_[i] + to_last_[row] - to_row[i] + kBiasVariance);
    }
    multipliers_[size()] = 0;
    support_.push_back(row);
    extend_factor(size() - 1);
  }

  // Sets one column of the upper Cholesky factor from those before it. That costs the square of the
  // support for each step, where a new factorisation would cost the cube; Eigen's cannot grow.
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

  const Table& points_;
  Matrix stretch_;
  Blocks nodes_;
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
  const MarginSolver solver(cloud.points, {}, sides, kSimpleFlatness);
  Spline boundary = solver.spline();
  if (is_simple(boundary)) {
    return boundary;
  }
  // Thin bands break up into islands unless the kernel is long in their direction.
  const Table support = solver.support_points();
  const Matrix moment = boundary.gradient_moment(support, support.rows(), false);
  return MarginSolver(cloud.points, stretch_for(moment, kWindingFloor, support), sides,
                      kWindingFlatness)
      .spline();
}

bool is_simple(const Spline& boundary) {
  const std::size_t dimension = boundary.nodes.columns();
  const auto terms = static_cast<double>((dimension + 1) * (dimension + 2)) / 2;
  return boundary.stretch.size() == 0 &&
         static_cast<double>(boundary.nodes.rows()) <= kSimpleSupport * terms;
}

}  // namespace annr::detail::local
