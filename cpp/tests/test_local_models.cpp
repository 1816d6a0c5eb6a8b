#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "check.h"
#include "models/classes/classifier.h"
#include "models/noise/variance_function.h"
#include "models/patches/boundary.h"
#include "models/patches/curve.h"
#include "models/patches/patches.h"
#include "numeric/random.h"

namespace {

using namespace annr::detail;
using namespace annr::detail::local;
using Pair = std::array<double, 2>;

double ripple(const double* x) { return std::sin(9 * x[0]) * std::abs(x[1] - 0.4) + x[0]; }

Rows random_rows(std::size_t count, double noise = 0) {
  Random random(count);
  Rows rows{2};
  for (std::size_t row = 0; row < count; ++row) {
    const Pair point{random.uniform(), random.uniform()};
    const auto share = static_cast<double>(row % 3);
    rows.add(point.data(), ripple(point.data()) + noise * std::sqrt(share) * random.normal(),
             share);
  }
  return rows;
}

Cloud cloud_of(const Rows& rows) {
  std::vector<PointId> all(rows.size());
  std::iota(all.begin(), all.end(), PointId{0});
  Space space(rows, {});
  space.add(all);
  return space.cloud(0, rows.size());
}

// Ordinary kriging by a dense solve, without one row. Returns the mean and the variance.
Pair dense_kriging(const Cloud& cloud, const SplineFit& fit, const double* point, Index without) {
  const auto variogram = [&](const double* a, const double* b) {
    return std::hypot(a[0] - b[0], a[1] - b[1], fit.spline.flatness) - fit.spline.flatness;
  };
  const Index size = cloud.size();
  Matrix system = Matrix::Ones(size + 1, size + 1);
  Vector right = Vector::Ones(size + 1);
  system(size, size) = 0;
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      system(i, j) = variogram(&cloud.points(i, 0), &cloud.points(j, 0));
    }
    system(i, i) = fit.nuggets.empty() ? 0 : -fit.nuggets[as_size(i)];
    right[i] = variogram(&cloud.points(i, 0), point);
  }
  if (without >= 0) {
    system.row(without) = Vector::Unit(size + 1, without);
    right[without] = 0;
  }
  const Vector weights = system.partialPivLu().solve(right);
  return {weights.head(size).dot(cloud.values), weights.dot(right)};
}

template <class Function>
double difference_quotient(const Function& function, Pair point, std::size_t axis) {
  constexpr double kStep = 1e-6;
  point[axis] += kStep;
  const double above = function(point.data());
  point[axis] -= 2 * kStep;
  return (above - function(point.data())) / (2 * kStep);
}

TEST_CASE("a spline agrees with a dense solve and with leaving each point out") {
  for (const double noise : {0.0, 0.05}) {
    const Cloud cloud = cloud_of(random_rows(30, noise));
    SplineFit fit = fit_spline(cloud, {}, 0.1, {noise > 0, noise});
    CHECK(fit.held_out.size() >= 4);
    for (std::size_t i = 0; i < fit.held_out.size(); ++i) {
      const Index row = cloud.size() - as_index(fit.held_out.size() - i);
      CHECK_NEAR(fit.held_out[i].residual,
                 cloud.values[row] - dense_kriging(cloud, fit, &cloud.points(row, 0), row)[0],
                 1e-6);
      fit.held_out[i].scale = 1;
    }
    const Pair point{0.1, -0.07};
    const auto [mean, variance] = dense_kriging(cloud, fit, point.data(), -1);
    CHECK_NEAR(fit.spline(point.data()), mean, 1e-6);
    CHECK_NEAR(fit.deviations(Table::Map(point.data(), 1, 2))[0], std::sqrt(variance), 1e-5);
  }
}

TEST_CASE("a boundary keeps every point beyond its margin, and touches it on both sides") {
  const Cloud cloud = cloud_of(random_rows(60));
  const Vector keys = (cloud.points.rowwise() - cloud.points.colwise().mean()).rowwise().norm();
  const Spline boundary = fit_boundary(cloud, keys, keys.mean());
  Pair margins{HUGE_VAL, HUGE_VAL};
  for (Index row = 0; row < cloud.size(); ++row) {
    const bool above = keys[row] > keys.mean();
    double& margin = margins[above ? 1 : 0];
    margin = std::min(margin, (above ? 1 : -1) * boundary(&cloud.points(row, 0)));
  }
  CHECK_NEAR(margins[0], 1, 0.03);
  CHECK_NEAR(margins[1], 1, 0.03);
}

TEST_CASE("the patches' gradient is that of their values, also after later rows") {
  const Rows all = random_rows(70);
  Rows rows{2};
  for (std::size_t row = 0; row < 60; ++row) {
    rows.add(all.point(row), all.values[row], 1);
  }
  Patches early(rows, 60, {}, 1U << 24U);
  Patches late(rows, 60, {}, 1U << 24U);
  early.fit_all(Workers(1));
  for (std::size_t row = 60; row < 70; ++row) {
    rows.add(all.point(row), all.values[row], 1);
  }
  early.catch_up();
  late.catch_up();
  Scratch scratch;
  const auto value = [&](const double* x) { return early.blend<double>(x, {}, scratch).value; };
  Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const Pair point{random.uniform(), random.uniform()};
    CHECK(value(point.data()) == late.blend<double>(point.data(), {}, scratch).value);
    const Dual found = early.blend<Dual>(point.data(), {}, scratch).value;
    CHECK_NEAR(found.slope(0), difference_quotient(value, point, 0), 1e-4);
    CHECK_NEAR(found.slope(1), difference_quotient(value, point, 1), 1e-4);
  }
}

TEST_CASE("a curve reproduces a cubic and a rational function on the two sides of a jump") {
  const auto f = [](const double* x) {
    return *x < 0.5 ? std::pow(*x - 0.2, 3) : 0.5 + 0.01 / (0.02 + std::pow(*x - 0.8, 2));
  };
  Random random(2);
  std::vector<Curve::Knot> knots;
  for (int i = 0; i < 40; ++i) {
    const double place = (i + 0.5 * random.uniform()) / 40;
    knots.push_back({place, f(&place)});
  }
  Curve curve(0, 1);
  curve.add(knots, Workers(1));
  for (const double place : {0.03, 0.21, 0.46, 0.54, 0.79, 0.95}) {
    double slope = 0;
    CHECK_NEAR(curve.value(place, &slope), f(&place), 1e-9);
    CHECK_NEAR(slope, difference_quotient(f, {place, 0}, 0), 1e-6);
  }
  CHECK(curve.error(0.495) > 0.05);
}

SLOW_TEST_CASE("a classifier finds a wavy border, and its slope is right") {
  const auto height = [](const double* x) {
    return x[1] - 0.5 - 0.2 * std::sin(6.283185307 * x[0]);
  };
  const Rows rows = random_rows(150);
  std::vector<Label> labels(rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    labels[row] = height(rows.point(row)) > 0 ? 1 : 0;
  }
  const Classifier classifier(Torus(2), rows.points, labels);
  Random random(3);
  int borders = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const Pair point{random.uniform(), random.uniform()};
    const Classifier::Verdict verdict = classifier.classify(point.data());
    const double above = height(point.data());
    CHECK((std::abs(above) < 0.08 || verdict.label == (above > 0 ? 1U : 0U)));
    if (const Separator* border = verdict.border; border != nullptr) {
      ++borders;
      Pair slopes{};
      const auto mean = [&](const double* x) { return border->mean(x); };
      CHECK_NEAR(border->slope(point.data(), slopes.data()), border->belief(point.data()).mean,
                 1e-8);
      CHECK_NEAR(slopes[0], difference_quotient(mean, point, 0), 1e-3);
      CHECK_NEAR(slopes[1], difference_quotient(mean, point, 1), 1e-3);
    }
  }
  CHECK(borders > 20);
}

TEST_CASE("a variance function finds a known slope, and none in constant noise") {
  const Rows rows = random_rows(600);
  for (const double slope : {0.0, 3.0}) {
    Random random(4);
    std::vector<VarianceFunction::Residual> residuals;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double size = std::exp(slope * rows.point(row)[1]) * std::abs(random.normal());
      residuals.push_back({rows.point(row), random.uniform(), size, 1});
    }
    const VarianceFunction variance(residuals, {{0, 0}, {1, 1}});
    CHECK(variance.is_constant() == (slope == 0));
    const double ratio =
        variance.share(Pair{0.5, 0.9}.data(), 0.5) / variance.share(Pair{0.5, 0.1}.data(), 0.5);
    CHECK_NEAR(std::log(ratio) / 2, 0.8 * slope, 0.4);
  }
}

}  // namespace
