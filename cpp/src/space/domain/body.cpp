#include "space/domain/body.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace annr::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// What is left of a scaled column below this length is rounding error.
constexpr double kDependent = 1e-14;

Eigen::Map<const VectorXd> as_vector(const std::vector<double>& numbers) {
  return {numbers.data(), static_cast<Index>(numbers.size())};
}

// Treats every wall as its tangent plane, which a curved wall lies within.
Chord straight_chord(const Eigen::ArrayXd& slack, const double* rate) {
  double forwards = 0;
  double backwards = 0;
  for (Index row = 0; row < slack.size(); ++row) {
    const double closing = rate[row] / std::max(slack[row], std::numeric_limits<double>::min());
    forwards = std::max(forwards, closing);
    backwards = std::max(backwards, -closing);
  }
  return {backwards > 0 ? -1 / backwards : -kInfinity, forwards > 0 ? 1 / forwards : kInfinity};
}

}  // namespace

Body::Body(const Shape& shape, VectorXd at, MatrixXd along, bool tolerant)
    : origin(std::move(at)), axes(std::move(along)), position(VectorXd::Zero(axes.cols())) {
  const Index dimension = origin.size();
  const Index most = 2 * dimension + static_cast<Index>(shape.planes.size() + shape.spheres.size());
  slack.resize(most);
  rates.resize(most, axes.cols());
  Index count = 0;
  const auto add_wall = [&](const VectorXd& normal, double room, double tolerance) {
    rates.row(count) = normal.transpose().lazyProduct(axes);
    slack[count++] = tolerant ? room + tolerance : room;
  };
  for (Index axis = 0; axis < dimension; ++axis) {
    if (const double lower = as_vector(shape.lower)[axis]; std::isfinite(lower)) {
      add_wall(-VectorXd::Unit(dimension, axis), origin[axis] - lower, 0);
    }
    if (const double upper = as_vector(shape.upper)[axis]; std::isfinite(upper)) {
      add_wall(VectorXd::Unit(dimension, axis), upper - origin[axis], 0);
    }
  }
  for (const Plane& plane : shape.planes) {
    add_wall(as_vector(plane.normal), plane.slack(origin.data()), plane.tolerance);
  }
  for (const Sphere& sphere : shape.spheres) {
    const MatrixXd root = axes / std::sqrt(sphere.radius);
    curves.push_back({count, root, root.transpose().lazyProduct(root)});
    add_wall((origin - as_vector(sphere.center)) / sphere.radius, sphere.slack(origin.data()),
             sphere.tolerance);
  }
  slack.conservativeResize(count);
  rates = rates.topRows(count).eval();
}

VectorXd Body::point() const { return origin + axes.lazyProduct(position); }

void Body::confine(double radius) {
  const Index row = slack.size();
  const MatrixXd root = MatrixXd::Identity(position.size(), position.size()) / radius;
  curves.push_back({row, root, root / radius});
  slack.conservativeResize(row + 1);
  rates.conservativeResize(row + 1, Eigen::NoChange);
  slack[row] = (1 - (position / radius).squaredNorm()) / 2;
  rates.row(row) = position / (radius * radius);
}

Body::Line Body::line(const VectorXd& direction) const {
  Line line{rates * direction, Eigen::ArrayXd::Zero(slack.size())};
  for (const Curve& curve : curves) {
    line.bend[curve.row] = (curve.root * direction).squaredNorm();
  }
  return line;
}

Chord Body::chord(const Line& line) const {
  Chord chord = straight_chord(slack, line.rate.data());
  for (const Curve& curve : curves) {
    chord.narrow(1, line.rate[curve.row] / slack[curve.row],
                 line.bend[curve.row] / slack[curve.row]);
  }
  return chord;
}

void Body::move(const VectorXd& step) {
  const Line along = line(step);
  position += step;
  slack -= along.rate + along.bend / 2;
  for (const Curve& curve : curves) {
    rates.row(curve.row) += (curve.square * step).transpose();
  }
}

Chord Body::chord(Index axis) const {
  Chord chord = straight_chord(slack, rates.col(axis).data());
  for (const Curve& curve : curves) {
    const double room = std::max(slack[curve.row], std::numeric_limits<double>::min());
    chord.narrow(1, rates(curve.row, axis) / room, curve.square(axis, axis) / room);
  }
  return chord;
}

void Body::move(Index axis, double step) {
  position[axis] += step;
  slack -= step * rates.col(axis).array();
  for (const Curve& curve : curves) {
    slack[curve.row] -= step * step * curve.square(axis, axis) / 2;
    rates.row(curve.row) += step * curve.square.col(axis).transpose();
  }
}

// Modified Gram-Schmidt: its R is as accurate as Householder's, and it judges each column on its
// own scale, so the units of an axis do not matter.
std::optional<MatrixXd> triangular_factor(MatrixXd matrix) {
  MatrixXd factor = MatrixXd::Zero(matrix.cols(), matrix.cols());
  for (Index column = 0; column < matrix.cols(); ++column) {
    auto rest = matrix.col(column);
    const double scale = rest.cwiseAbs().maxCoeff();
    rest /= scale;
    for (Index earlier = 0; earlier < column; ++earlier) {
      const double overlap = matrix.col(earlier).dot(rest);
      rest -= overlap * matrix.col(earlier);
      factor(earlier, column) = overlap * scale;
    }
    const double length = rest.norm();
    if (!(length > kDependent)) {
      return std::nullopt;
    }
    rest /= length;
    factor(column, column) = length * scale;
  }
  return factor;
}

}  // namespace annr::detail
