#include "models/patches/trend.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "numeric/decompositions.h"

namespace annr::detail::local {
namespace {

// With fewer points, a polynomial bends round the jump.
constexpr Index kPointsPerTerm = 4;

// Longer edges cross the jump more often.
constexpr Index kEdgesPerPoint = 3;

// Each round about halves the pull of the edges that cross it.
constexpr int kReweightings = 8;

// The monomials at each point, the constant aside: quadratic if there are points enough.
Matrix monomials(const Matrix& points) {
  const Index dimension = points.cols();
  const Index count = dimension * (dimension + 3) / 2;
  if (kPointsPerTerm * count > points.rows()) {
    return points;
  }
  Matrix terms(points.rows(), count);
  Index next = 0;
  for (Index i = 0; i < dimension; ++i) {
    terms.col(next++) = points.col(i);
    for (Index j = 0; j <= i; ++j) {
      terms.col(next++) = points.col(i).cwiseProduct(points.col(j));
    }
  }
  return terms;
}

// From each point to its nearest neighbours.
std::vector<std::pair<Index, Index>> short_edges(const Matrix& points) {
  std::vector<std::pair<Index, Index>> edges;
  Vector squares(points.rows());
  for (Index from = 0; from < points.rows(); ++from) {
    squares.setZero();
    for (Index axis = 0; axis < points.cols(); ++axis) {
      squares.array() += (points.col(axis).array() - points(from, axis)).square();
    }
    Index to = from;
    for (Index edge = 0; edge < kEdgesPerPoint; ++edge) {
      squares[to] = std::numeric_limits<double>::infinity();
      squares.minCoeff(&to);
      edges.emplace_back(from, to);
    }
  }
  return edges;
}

}  // namespace

// Few short edges cross a jump, so the fit is to the rises along them, with outliers discounted.
Vector detrended(const Cloud& cloud) {
  if (cloud.size() < 2 * kPointsPerTerm * cloud.dimension()) {
    return {};
  }
  const Matrix points = cloud.points;
  const Matrix terms = monomials(points);
  const auto edges = short_edges(points);
  Matrix steps(static_cast<Index>(edges.size()), terms.cols());
  Vector misses(steps.rows());
  Index row = 0;
  for (const auto& [from, to] : edges) {
    steps.row(row) = terms.row(to) - terms.row(from);
    misses[row++] = cloud.values[to] - cloud.values[from];
  }
  Vector residuals = cloud.values;
  Matrix normal(terms.cols(), terms.cols());
  Vector pull(terms.cols());
  for (int round = 0; round < kReweightings; ++round) {
    const double typical = misses.cwiseAbs().mean() / 2 + std::numeric_limits<double>::min();
    const Vector weights = (1 + (misses / typical).array().square()).inverse();
    for (Index i = 0; i < terms.cols(); ++i) {
      const Vector weighted = steps.col(i).cwiseProduct(weights);
      pull[i] = weighted.dot(misses);
      for (Index j = i; j < terms.cols(); ++j) {
        normal(j, i) = weighted.dot(steps.col(j));
      }
    }
    const Vector change = solve_semidefinite(normal, pull);
    for (Index i = 0; i < terms.cols(); ++i) {
      misses -= change[i] * steps.col(i);
      residuals -= change[i] * terms.col(i);
    }
  }
  return residuals.allFinite() ? residuals : Vector();
}

}  // namespace annr::detail::local
