#include "space/domain/barrier.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

namespace annr::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// A step at least doubles the distance from a wall, so this crosses all of floating point.
constexpr int kMaxNewtonSteps = 2500;
constexpr int kMaxHalvings = 2100;  // As many as a double has binary exponents.
// A line search need only keep Newton's method well off the walls.
constexpr double kLineTolerance = 0.01;
// Below this Newton decrement, the method converges quadratically: the point is near the centre.
constexpr double kCentred = 0.25;
// Large enough for few rounds, and small enough for each to start near its centre.
constexpr double kPullGrowth = 30;
constexpr double kMaxPull = 1e14;     // The slacks are then lost in rounding.
constexpr double kMaxMargin = 1e300;  // Leaves room to double it.

// A round bound has this many bits below the width's first, and the solver misses it by less than
// this share of the width.
constexpr int kRoundBits = 12;
constexpr double kSolverError = 1e-11;

// R, for which R' R is the barrier's Hessian.
std::optional<MatrixXd> hessian_factor(const Body& body) {
  const Index walls = body.slack.size();
  if (walls == 0 || !(body.slack > 0).all()) {
    return std::nullopt;
  }
  const Index dimension = body.origin.size();
  MatrixXd stack(walls + dimension * static_cast<Index>(body.curves.size()), body.rates.cols());
  stack.topRows(walls) = body.rates.array().colwise() / body.slack;
  Index row = walls;
  for (const Body::Curve& curve : body.curves) {
    stack.middleRows(row, dimension) = curve.root / std::sqrt(body.slack[curve.row]);
    row += dimension;
  }
  return triangular_factor(std::move(stack));
}

VectorXd solve(const MatrixXd& factor, VectorXd vector) {
  for (Index row = vector.size() - 1; row >= 0; --row) {
    vector[row] /= factor(row, row);
    vector.head(row) -= vector[row] * factor.col(row).head(row);
  }
  return vector;
}

VectorXd solve_transposed(const MatrixXd& factor, VectorXd vector) {
  for (Index row = 0; row < vector.size(); ++row) {
    vector[row] =
        (vector[row] - factor.col(row).head(row).dot(vector.head(row))) / factor(row, row);
  }
  return vector;
}

// The length, just short of the best, that maximises gain t + sum(log(slack(t))).
double step_length(const Body& body, const Body::Line& line, double gain, double wall) {
  double low = 0;
  double high = wall;
  for (int halvings = 0;
       halvings < kMaxHalvings && high - low > kLineTolerance * std::min(low, wall - low);
       ++halvings) {
    const double t = (low + high) / 2;
    const auto slack = body.slack - t * (line.rate + t / 2 * line.bend);
    (gain > ((line.rate + t * line.bend) / slack).sum() ? low : high) = t;
  }
  return low;
}

// Moves close to the maximum of pull . y + sum(log(slack)). False if there is none to be found.
bool settle(Body& body, const VectorXd& pull) {
  for (int steps = 0; steps < kMaxNewtonSteps; ++steps) {
    const std::optional<MatrixXd> factor = hessian_factor(body);
    if (!factor) {
      return false;
    }
    const VectorXd push = (body.rates.array().colwise() / body.slack).colwise().sum();
    const VectorXd scaled = solve_transposed(*factor, pull - push);
    if (scaled.norm() < kCentred) {
      return true;
    }
    const VectorXd direction = solve(*factor, scaled);
    const Body::Line line = body.line(direction);
    const double gain = pull.dot(direction);
    const double wall = body.chord(line).high;
    if (!std::isfinite(wall) && !(gain < 0)) {
      return false;
    }
    const double length =
        std::isfinite(wall) ? step_length(body, line, gain, wall) : 1 / (1 + scaled.norm());
    if (!(length > 0)) {
      return false;
    }
    body.move(length * direction);
  }
  return false;
}

// Whether a shape is bounded depends only on which way its walls face.
bool is_bounded(Body body) {
  body.slack.setOnes();
  return !body.curves.empty() || settle(body, VectorXd::Zero(body.position.size()));
}

// Moves all walls out by a margin, then minimises the margin until it is negative.
VectorXd interior_point(const Shape& shape, VectorXd point) {
  const Index dimension = point.size();
  const MatrixXd axes = MatrixXd::Identity(dimension, dimension + 1);  // The last is the margin.
  const Eigen::ArrayXd start = Body(shape, point, axes).slack;
  const auto walls = static_cast<double>(start.size());
  const double farthest = std::min(start.abs().maxCoeff(), kMaxMargin);
  double margin = farthest > 0 ? 2 * farthest : 1;
  double pull = walls / margin;
  while (std::isfinite(pull)) {
    Body body(shape, point, axes);
    body.slack += margin;
    body.rates.col(dimension).setConstant(-1);
    if (!settle(body, -pull * VectorXd::Unit(dimension + 1, dimension))) {
      break;
    }
    point = body.point();
    margin += body.position[dimension];
    if (margin < 0) {
      return point;
    }
    if (margin > 4 * walls / pull) {  // More than the duality gap, so it cannot reach zero.
      throw_empty();
    }
    pull *= kPullGrowth;
  }
  throw_flat();
}

// An upper bound on direction . y, for a direction of length 1 in a roughly round body.
double support(Body body, const VectorXd& direction) {
  const auto walls = static_cast<double>(body.slack.size());
  double bound = 2 * walls + 4 * std::sqrt(walls);  // Holds around any analytic centre.
  double pull = 1;
  while (pull < kMaxPull && settle(body, pull * direction)) {
    bound = direction.dot(body.position) + 2 * walls / pull;
    pull *= kPullGrowth;
  }
  return bound;
}

// A bound that is a round number but for the solver's error becomes that number.
double snap(double bound, double width) {
  const double rest = std::remainder(bound, std::ldexp(1.0, std::ilogb(width) - kRoundBits));
  return std::abs(rest) < kSolverError * width ? bound - rest : bound;
}

}  // namespace

Body center_of(const Shape& shape) {
  const auto dimension = static_cast<Index>(shape.dimension());
  const MatrixXd identity = MatrixXd::Identity(dimension, dimension);
  Shape boxed = shape;
  boxed.bound_spheres();
  VectorXd start(dimension);
  for (std::size_t axis = 0; axis < shape.dimension(); ++axis) {
    start[static_cast<Index>(axis)] = std::clamp(0.0, boxed.lower[axis], boxed.upper[axis]);
  }
  if (!is_bounded(Body(shape, start, identity))) {
    throw UnboundedDomain();
  }

  Body body(shape, interior_point(shape, start), identity);
  const bool settled = settle(body, VectorXd::Zero(dimension));
  const std::optional<MatrixXd> factor = hessian_factor(body);
  if (!settled || !factor) {
    throw_flat();
  }
  MatrixXd axes(dimension, dimension);
  for (Index axis = 0; axis < dimension; ++axis) {
    axes.col(axis) = solve(*factor, identity.col(axis));
  }
  Body center(shape, body.point(), axes);
  if (!(center.slack > 0).all()) {
    throw_flat();
  }
  return center;
}

void tighten_bounds(Shape& shape, const Body& center) {
  const Index dimension = center.origin.size();
  std::vector<double> extents;
  std::vector<double> sizes;
  for (Index axis = 0; axis < dimension; ++axis) {
    extents.push_back(center.axes.row(axis).hypotNorm());
    sizes.push_back(std::abs(center.origin[axis]) + 2 * extents.back());
  }
  shape.allow_for_rounding(sizes);
  const Body body(shape, center.origin, center.axes, /*tolerant=*/true);
  for (Index axis = 0; axis < dimension; ++axis) {
    const auto index = static_cast<std::size_t>(axis);
    const VectorXd direction = body.axes.row(axis) / extents[index];
    const double below = extents[index] * support(body, -direction);
    const double above = extents[index] * support(body, direction);
    const double middle = body.origin[axis];
    shape.lower[index] = std::max(shape.lower[index], snap(middle - below, below + above));
    shape.upper[index] = std::min(shape.upper[index], snap(middle + above, below + above));
  }
}

}  // namespace annr::detail
