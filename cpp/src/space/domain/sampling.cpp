#include "space/domain/sampling.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace annr::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kTwoPi = 6.283185307179586;

// A miss about halves the chord, so by then nothing is left of it.
constexpr int kMaxMisses = 100;

// A body counts as isotropic once a round changes no axis by this factor. One that is still not
// after this many rounds is flat in floating point.
constexpr double kIsotropy = 2;
constexpr int kMaxRounds = 30;

// Rays for a volume; fewer where each must bisect a user's test.
constexpr int kRays = 1 << 16;
constexpr int kRaysWithTests = 1 << 12;
// Rays alone measure a body of up to this dimension, or one that fills this share of their ball.
// Otherwise a few long rays would carry the sum.
constexpr std::size_t kMaxPolarDimension = 6;
constexpr double kLeastShareOfBall = 0.02;

// The entries of a covariance grow in number as the dimension squared, and so must the sample.
Index points_per_round(Index dimension) { return 500 + 4 * dimension * dimension; }

// A walk needs longer to forget its start the more axes there are.
Index sweeps_per_point(Index dimension) { return 8 + 2 * dimension; }

// Where only a test knows the wall, the chord shrinks to each miss, which keeps the step uniform
// (Neal, Slice sampling, 2003).
double step_within_tests(const Shape& shape, const Body& body, Index axis, Random& random) {
  Chord chord = body.chord(axis);
  const VectorXd start = body.point();
  VectorXd point(start.size());
  for (int misses = 0; misses < kMaxMisses; ++misses) {
    const double step = chord.low + random.uniform() * (chord.high - chord.low);
    point = start + step * body.axes.col(axis);
    if (shape.contains(point.data())) {
      return step;
    }
    (step < 0 ? chord.low : chord.high) = step;
  }
  return 0;
}

// One step along each axis, to a uniform point of the chord.
void sweep(const Shape& shape, Body& body, Random& random) {
  for (Index axis = 0; axis < body.position.size(); ++axis) {
    if (shape.tests.empty()) {
      const Chord chord = body.chord(axis);
      body.move(axis, chord.low + random.uniform() * (chord.high - chord.low));
    } else {
      body.move(axis, step_within_tests(shape, body, axis, random));
    }
  }
}

// Evenly spread directions: Box-Muller on the Kronecker sequence of the square roots of primes.
class Directions {
 public:
  explicit Directions(Index dimension) : direction_(dimension) {
    for (int number = 2; static_cast<Index>(steps_.size()) <= dimension; ++number) {
      int divisor = 2;
      while (number % divisor != 0) {
        ++divisor;
      }
      if (divisor == number) {
        steps_.push_back(std::sqrt(number));
      }
    }
  }

  const VectorXd& at(int index) {
    const auto uniform = [&](Index axis) {
      const double turns = (index + 1) * steps_[static_cast<std::size_t>(axis)];
      return turns - std::floor(turns);
    };
    for (Index axis = 0; axis < direction_.size(); axis += 2) {
      const double angle = kTwoPi * uniform(axis);
      const double radius = std::sqrt(-std::log(1 - uniform(axis + 1)));
      direction_[axis] = radius * std::cos(angle);
      if (axis + 1 < direction_.size()) {
        direction_[axis + 1] = radius * std::sin(angle);
      }
    }
    direction_.normalize();
    return direction_;
  }

 private:
  std::vector<double> steps_;
  VectorXd direction_;
};

// The share of the ball of this radius around y = 0 that is inside, in polar coordinates.
double share_of_ball(const Shape& shape, const Body& body, double radius, int rays) {
  Directions directions(body.position.size());
  double sum = 0;
  for (int ray = 0; ray < rays; ++ray) {
    const VectorXd& direction = directions.at(ray);
    const Chord chord = body.chord(body.line(direction));
    for (double length : {std::max(chord.low, -radius), std::min(chord.high, radius)}) {
      if (!shape.tests.empty()) {
        const VectorXd end = body.origin + length * body.axes.lazyProduct(direction);
        length *= shape.reach(body.origin.data(), end.data());
      }
      sum += std::pow(std::abs(length) / radius, body.position.size());
    }
  }
  return sum / (2 * rays);
}

}  // namespace

Body isotropic(const Shape& shape, Body start) {
  const Index dimension = start.origin.size();
  const Index count = points_per_round(dimension);
  Random random(0);
  MatrixXd visited(count, dimension);
  for (int round = 0; round < kMaxRounds; ++round) {
    for (Index row = 0; row < count; ++row) {
      sweep(shape, start, random);
      visited.row(row) = start.position;
    }
    start.position = visited.colwise().mean();
    visited.rowwise() -= start.position.transpose();
    // Factoring in reverse order keeps the axes upper triangular.
    const std::optional<MatrixXd> spread =
        triangular_factor(visited.rowwise().reverse() / std::sqrt(count));
    if (!spread) {
      break;
    }
    start = Body(shape, start.point(), start.axes.lazyProduct(spread->transpose().reverse()));
    if (!(start.slack > 0).all()) {
      break;
    }
    if (spread->diagonal().minCoeff() > 1 / kIsotropy &&
        spread->diagonal().maxCoeff() < kIsotropy) {
      return start;
    }
  }
  throw_flat();
}

void draw_by_walk(const Shape& shape, Body isotropic, Random& random, double* point) {
  const Index dimension = isotropic.origin.size();
  for (Index sweeps = 0; sweeps < sweeps_per_point(dimension); ++sweeps) {
    sweep(shape, isotropic, random);
  }
  std::copy_n(isotropic.point().data(), dimension, point);
}

// Polar coordinates measure the part within a ball that the shape fills fairly well. In many
// dimensions that part is small, so walks first count their way down to it, a quarter at a time.
double estimate_log_volume(const Shape& shape, const Body& isotropic) {
  const auto dimension = static_cast<double>(shape.dimension());
  const int rays = shape.tests.empty() ? kRays : kRaysWithTests;
  std::vector<double> distances(static_cast<std::size_t>(rays / 4));
  Random random(0);
  double log_volume = log_unit_ball_volume(shape.dimension());
  // No isotropic body reaches beyond dimension + 1; the rest allows for the estimated covariance.
  double radius = 2 * (dimension + 1);
  if (shape.dimension() > kMaxPolarDimension) {
    do {
      Body body = isotropic;
      body.confine(radius);
      for (std::size_t sweeps = 0; sweeps < 2 * shape.dimension(); ++sweeps) {
        sweep(shape, body, random);
      }
      for (double& distance : distances) {
        sweep(shape, body, random);
        distance = body.position.norm();
      }
      const auto quartile = distances.begin() + rays / 16;
      std::nth_element(distances.begin(), quartile, distances.end());
      radius = *quartile;
      log_volume += std::log(4.0);
    } while (share_of_ball(shape, isotropic, radius, rays / 16) < kLeastShareOfBall);
  }
  return log_volume + dimension * std::log(radius) +
         isotropic.axes.diagonal().array().abs().log().sum() +
         std::log(share_of_ball(shape, isotropic, radius, rays));
}

double log_unit_ball_volume(std::size_t dimension) {
  double volume = dimension % 2 == 0 ? 1 : 2;
  for (std::size_t below = dimension; below > 1; below -= 2) {
    volume *= kTwoPi / static_cast<double>(below);
  }
  return std::log(volume);
}

}  // namespace annr::detail
