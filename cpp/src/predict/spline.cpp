#include "predict/spline.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/dimension.h"
#include "predict/dense.h"

namespace annr::detail {
namespace {

constexpr double kFlatnessStep = 2.5;
constexpr double kLeastFlatness = 0.03;
constexpr double kMostFlatness = 10;

// As small as rounding allows: a larger nugget would let a flat kernel smooth over detail.
constexpr double kNugget = 1e-15;

// The likelihood is that of this share of the points, the nearest, given the others.
constexpr double kScoredShare = 0.7;
constexpr double kHeldOutShare = 0.25;

std::size_t unsign(Index count) { return static_cast<std::size_t>(count); }
Index pad(Index count) { return static_cast<Index>(padded(unsign(count))); }

// The interpolation problem at one flatness.
struct System {
  double flatness = 0;
  Vector to_first;
  Matrix factor;  // Below it, a row of whitened differences for each output.
  double surprise = 0;
};

// Interpolates differences from the first point. That takes the constant out, and leaves a
// positive definite matrix.
class Interpolation {
 public:
  Interpolation(const Matrix& points, const Matrix& values)
      : size_(points.rows() - 1), values_(values), squares_(pad(size_), size_ + 1) {
    const Nodes nodes(points.bottomRows(size_));
    Coordinates target;
    for (Index row = 0; row <= size_; ++row) {
      for (Index axis = 0; axis < points.cols(); ++axis) {
        target[unsign(axis)] = points(row, axis);
      }
      squared_distances(nodes.columns(), target.data(), unsign(top(std::max<Index>(row - 1, 0))),
                        &squares_(0, row));
    }
  }

  void factorise(double flatness, System& system) const {
    system.flatness = flatness;
    system.to_first.resize(pad(size_));
    multiquadric(squares_.data(), unsign(size_), flatness, system.to_first.data());
    double nugget = kNugget * (1 + flatness);
    while (!try_factorise(nugget, system) && nugget < 1) {
      nugget *= 30;
    }
    const Index scored = nearest(kScoredShare);
    double largest = std::numeric_limits<double>::min();
    double log_pivots = 0;
    for (Index j = size_ - scored; j < size_; ++j) {
      log_pivots += std::log(system.factor(j, j));
      largest = std::max(largest, whitened(system, j).cwiseAbs().maxCoeff());
    }
    double sum = std::numeric_limits<double>::min();
    for (Index j = size_ - scored; j < size_; ++j) {
      sum += (whitened(system, j) / largest).squaredNorm();
    }
    system.surprise =
        std::log(largest) + std::log(sum) / 2 + log_pivots / static_cast<double>(scored);
  }

  // Rippa's formula. For the last points it needs only the last corner of the factor.
  Vector misses(const System& system) const {
    const Index count = nearest(kHeldOutShare);
    const Index first = size_ - count;
    Vector result(count);
    Vector inverse(count);
    Vector sums(values_.cols());
    for (Index i = 0; i < count; ++i) {
      inverse.setUnit(i);
      sums.setZero();
      for (Index j = i; j < count; ++j) {
        const Index rest = count - j - 1;
        inverse[j] /= system.factor(first + j, first + j);
        inverse.tail(rest) -= inverse[j] * system.factor.col(first + j).segment(size_ - rest, rest);
        sums += inverse[j] * whitened(system, first + j);
      }
      result[i] = sums.cwiseAbs().sum() / inverse.squaredNorm();
    }
    return result;
  }

  // The error to expect at the last point, whose value is unknown: its standard deviation given
  // the others, scaled by the held-out residual of the point before it.
  Vector doubt(const System& system) const {
    const Index last = size_ - 1;
    return whitened(system, last - 1).cwiseAbs() * system.factor(last, last);
  }

  void solve(const System& system, Spline& spline) const {
    spline.flatness = system.flatness;
    spline.weights.resize(size_ + 1, values_.cols());
    spline.constant.resize(values_.cols());
    for (Index output = 0; output < values_.cols(); ++output) {
      auto weights = spline.weights.col(output).tail(size_);
      for (Index j = size_ - 1; j >= 0; --j) {
        const Index rest = size_ - j - 1;
        const double later = system.factor.col(j).segment(j + 1, rest).dot(weights.tail(rest));
        weights[j] = -(whitened(system, j)[output] + later) / system.factor(j, j);
      }
      spline.weights(0, output) = -weights.sum();
      spline.constant[output] = values_(0, output) - weights.dot(system.to_first.head(size_));
    }
  }

 private:
  // The row at which the vector loops start on a column of the lower triangle.
  static Index top(Index column) { return static_cast<Index>(unsign(column) / kLanes * kLanes); }

  Index nearest(double share) const {
    return std::min(size_, std::max<Index>(4, std::lround(share * static_cast<double>(size_))));
  }

  Eigen::Map<const Vector> whitened(const System& system, Index point) const {
    return {&system.factor(size_, point), values_.cols()};
  }

  bool try_factorise(double nugget, System& system) const {
    system.factor.setZero(pad(size_ + values_.cols()), pad(size_));
    for (Index j = 0; j < size_; ++j) {
      double* column = &system.factor(0, j);
      multiquadric(&squares_(top(j), j + 1), unsign(size_ - top(j)), system.flatness,
                   column + top(j));
      const double own = system.to_first[j];
      for (Index i = j; i < size_; ++i) {
        column[i] = system.to_first[i] + own - column[i];
      }
      column[j] += nugget;
      for (Index output = 0; output < values_.cols(); ++output) {
        column[size_ + output] = values_(j + 1, output) - values_(0, output);
      }
    }
    return cholesky(system.factor.data(), unsign(size_), unsign(system.factor.rows()));
  }

  Index size_;
  const Matrix& values_;
  Matrix squares_;  // Column j: from point j to the points after it; row i is point i + 1.
};

}  // namespace

Matrix product(const Matrix& a, const Matrix& b) {
  Matrix result = Matrix::Zero(a.rows(), b.cols());
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index k = 0; k < a.cols(); ++k) {
      result.col(column) += b(k, column) * a.col(k);
    }
  }
  return result;
}

Matrix stretched(const Matrix& points, const Matrix& stretch) {
  return stretch.size() == 0 ? points : product(points, stretch);
}

Nodes::Nodes(const Matrix& points)
    : count_(points.rows()),
      points_(Matrix::Zero(pad(count_), points.cols())),
      kernel_(pad(count_)) {
  points_.topRows(count_) = points;
}

Columns Nodes::columns() const {
  return {points_.data(), unsign(points_.rows()), unsign(count_), unsign(points_.cols())};
}

Eigen::Map<const Vector> Nodes::kernel(const double* target, double flatness) {
  squared_distances(columns(), target, 0, kernel_.data());
  multiquadric(kernel_.data(), unsign(count_), flatness, kernel_.data());
  return {kernel_.data(), count_};
}

SplineFit fit_spline(const Cloud& cloud, const Matrix& stretch, double flatness) {
  const Interpolation problem(stretched(cloud.points, stretch), cloud.values);
  System best;
  System next;
  problem.factorise(flatness, best);
  for (const double step : {1 / kFlatnessStep, kFlatnessStep}) {
    while (best.flatness * step >= kLeastFlatness && best.flatness * step <= kMostFlatness) {
      problem.factorise(best.flatness * step, next);
      if (!(next.surprise < best.surprise)) {
        break;
      }
      std::swap(best, next);
    }
    if (best.flatness != flatness) {
      break;
    }
  }
  SplineFit fit{{cloud.ids, {}, {}, stretch}, best.surprise, problem.misses(best)};
  problem.solve(best, fit.spline);
  return fit;
}

Vector expected_miss(const Spline& spline, Matrix points, Matrix values, const Matrix& target) {
  const Index count = points.rows();
  points.conservativeResize(count + 1, points.cols());
  points.row(count) = target;
  values.conservativeResize(count + 1, values.cols());
  values.row(count).setZero();
  const Interpolation problem(stretched(points, spline.stretch), values);
  System system;
  problem.factorise(spline.flatness, system);
  return problem.doubt(system);
}

std::vector<Matrix> gradients(const Spline& spline, const Matrix& points, Index count) {
  const Matrix seen = stretched(points, spline.stretch);
  Nodes nodes(seen);
  std::vector<Matrix> slopes(unsign(spline.weights.cols()), Matrix(count, seen.cols()));
  Vector target;
  Vector pulls;
  for (Index row = 0; row < count; ++row) {
    target = seen.row(seen.rows() - count + row);
    const auto kernel = nodes.kernel(target.data(), spline.flatness);
    for (Index output = 0; output < spline.weights.cols(); ++output) {
      pulls = spline.weights.col(output).array() / (kernel.array() + spline.flatness);
      const double total = pulls.sum();
      for (Index axis = 0; axis < seen.cols(); ++axis) {
        slopes[unsign(output)](row, axis) = total * target[axis] - pulls.dot(seen.col(axis));
      }
    }
  }
  for (Matrix& slope : slopes) {
    slope = stretched(slope, spline.stretch.transpose());
  }
  return slopes;
}

}  // namespace annr::detail
