#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "base/random.h"
#include "check.h"
#include "predict/batch.h"
#include "predict/boundary.h"
#include "predict/dense.h"
#include "predict/held_out.h"
#include "predict/piece.h"
#include "predict/spline.h"
#include "predict/weighted_mean.h"

namespace {

using namespace annr::detail;

template <class Function>
Cloud random_cloud(Index size, Index dimension, Function f) {
  Random random(static_cast<std::uint64_t>(size));
  Cloud cloud{{}, 1, Matrix(size, dimension), Matrix(size, 1)};
  for (Index row = 0; row < size; ++row) {
    cloud.ids.push_back(static_cast<PointId>(row));
    for (Index axis = 0; axis < dimension; ++axis) {
      cloud.points(row, axis) = 2 * random.uniform() - 1;
    }
    cloud.values(row, 0) = f(cloud.points.row(row).transpose());
  }
  return cloud;
}

double waves(const Vector& x) { return std::sin(5 * x[0]) + std::abs(x[x.size() - 1]); }

// The formula in spline.h, term by term.
double value_at(const Spline& spline, const Cloud& cloud, const Vector& x) {
  double sum = spline.constant[0];
  Index term = 0;
  for (const PointId id : spline.ids) {
    const Matrix offset = stretched(x.transpose() - cloud.points.row(id), spline.stretch);
    sum += spline.weights(term++, 0) * std::hypot(offset.norm(), spline.flatness);
  }
  return sum;
}

}  // namespace

TEST_CASE("the Cholesky factor multiplies back to its matrix, and solves the rows below it") {
  for (const Index size : {1, 3, 8, 9, 31, 70}) {
    const Matrix root = random_cloud(size + 1, 2 * size, waves).points;
    const Matrix whole = product(root, root.transpose());
    const std::size_t stride = padded(static_cast<std::size_t>(size) + 1);
    Matrix factor = Matrix::Zero(static_cast<Index>(stride), static_cast<Index>(stride));
    factor.topLeftCorner(size + 1, size) = whole.leftCols(size);
    CHECK(cholesky(factor.data(), static_cast<std::size_t>(size), stride));
    const Matrix lower = factor.topLeftCorner(size + 1, size).triangularView<Eigen::Lower>();
    CHECK_NEAR((product(lower, lower.transpose()) - whole).leftCols(size).norm(), 0, 1e-11);
  }
}

TEST_CASE("the Cholesky factorisation refuses an indefinite matrix") {
  Matrix matrix = Matrix::Identity(kLanes, kLanes);
  matrix(1, 0) = 2;
  CHECK(!cholesky(matrix.data(), 2, kLanes));
}

TEST_CASE("a spline interpolates, and its gradients match finite differences") {
  const Cloud cloud = random_cloud(40, 3, waves);
  const Matrix stretch = Matrix::Identity(3, 3) + 0.3 * cloud.points.topRows(3);
  const Spline spline = fit_spline(cloud, stretch, 1).spline;
  const Matrix slopes = gradients(spline, cloud.points, cloud.size())[0];
  for (Index row = 0; row < cloud.size(); ++row) {
    const Vector x = cloud.points.row(row);
    CHECK_NEAR(value_at(spline, cloud, x), cloud.values(row, 0), 1e-7);
    const Vector step = 1e-4 * Vector::Unit(3, row % 3);
    const double rise = value_at(spline, cloud, x + step) - value_at(spline, cloud, x - step);
    CHECK_NEAR(slopes(row, row % 3), rise / 2e-4, 1e-4);
  }
}

TEST_CASE("a spline's last miss is that of a fit without the last point") {
  const Cloud cloud = random_cloud(60, 2, waves);
  const SplineFit whole = fit_spline(cloud, {}, 1);
  const Index last = cloud.size() - 1;
  const Spline rest =
      fit_spline(cloud.where([&](Index row) { return row < last; }), {}, whole.spline.flatness)
          .spline;
  CHECK(rest.flatness == whole.spline.flatness);
  const double miss = value_at(rest, cloud, cloud.points.row(last)) - cloud.values(last, 0);
  CHECK_NEAR(whole.misses[whole.misses.size() - 1], std::abs(miss), 1e-6);
}

TEST_CASE("a boundary separates its points, however they are labelled") {
  const Cloud round = random_cloud(80, 2, [](const Vector& x) { return x.norm(); });
  const Cloud striped = random_cloud(80, 2, [](const Vector& x) { return std::sin(9 * x[0]); });
  for (const Cloud* cloud : {&round, &striped}) {
    const Spline boundary = fit_boundary(*cloud, cloud->values, 0.6);
    CHECK(is_simple(boundary, 2) == (cloud == &round));
    for (Index row = 0; row < cloud->size(); ++row) {
      const double side = cloud->values(row, 0) > 0.6 ? 1 : -1;
      CHECK(side * value_at(boundary, *cloud, cloud->points.row(row)) > 0.9);
    }
  }
}

TEST_CASE("a piece splits at a jump, but not on a steep slope") {
  const auto jump = [](const Vector& x) { return 0.3 * x[1] + (x[0] > 0.1 ? 2 : 0); };
  const auto slope = [](const Vector& x) { return std::tanh(2 * x[0]); };
  const Piece split = fit_piece(random_cloud(40, 2, jump), 1, false);
  CHECK(split.below && split.above);
  CHECK(split.jump > 1.4 && split.jump < 2);
  CHECK(!fit_piece(random_cloud(40, 2, slope), 1, false).below);
}

TEST_CASE("the held-out residual finds a value that is off") {
  const Cloud cloud = random_cloud(23, 3, [](const Vector& x) { return x.sum(); });
  const Table points = cloud.points;
  const Vector centre = Vector::Zero(3);
  HeldOutResidual fit(3);
  for (const double value : {0.0, 0.5}) {
    fit.start(centre.data(), &value, 1);
    CHECK(fit.residuals()[0] == 0);
    for (Index row = 0; row < cloud.size(); ++row) {
      fit.add(&points(row, 0), &cloud.values(row, 0));
    }
    CHECK_NEAR(fit.residuals()[0], value, 0.02);
  }
}

TEST_CASE("a weighted mean keeps plateaus exact and ignores what has no weight") {
  WeightedMean mean;
  mean.add(0, -std::numeric_limits<double>::infinity());
  for (const double weight : {0.1, 0.7, 1e-9, 0.3}) {
    mean.add(weight, 0.1);
  }
  CHECK(mean.value() == 0.1);
}

TEST_CASE("grouping is a stable sort, for small and large keys") {
  using Keys = std::vector<std::size_t>;
  CHECK(group_by({}).empty());
  CHECK(group_by({2, 0, 2, 1, 0}) == Keys{1, 4, 3, 0, 2});
  CHECK(group_by({2000, 0, 2000, 1, 0}) == Keys{1, 4, 3, 0, 2});
}
