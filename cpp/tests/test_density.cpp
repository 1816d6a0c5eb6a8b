#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "check.h"
#include "models/density/density_error.h"
#include "models/density/log_densities.h"
#include "models/density/tuning.h"

namespace {

using namespace annr::detail;
using annr::Axis;
using LogFunction = std::function<double(double, double)>;

Frame frame_of(std::vector<Axis> axes) { return {annr::Domain::product(std::move(axes)), true}; }
Frame unit_square() { return frame_of({Axis::linear(0, 1), Axis::linear(0, 1)}); }

Table scattered(Index count, Index axes, std::uint64_t seed) {
  Random random(seed);
  return Table::NullaryExpr(count, axes, [&] { return random.uniform(); });
}

Samples samples_at(const Table& points, const LogFunction& f) {
  Samples samples{2, 1, true, 1, {points.data(), points.data() + points.size()}, {}};
  for (Index row = 0; row < points.rows(); ++row) {
    samples.values.push_back(f(points(row, 0), points(row, 1)));
  }
  return samples;
}

ExpertMixture mixture_of(const Frame& frame, const Samples& samples) {
  return {frame, Workers(1), CensoredLogs(frame, samples, 0), ExpertMixture::Purpose::Predict,
          nullptr};
}

double bowl(double x, double y, double centre_x, double centre_y, double width) {
  return -(std::pow(x - centre_x, 2) + std::pow(y - centre_y, 2)) / (2 * width * width);
}

double bent_ridge(double x, double y) { return bowl(x, y - std::pow(x - 0.5, 2), 0.5, 0.4, 0.15); }

double two_modes(double x, double y) {
  return std::max(bowl(x, y, 0.25, 0.3, 0.06), bowl(x, y, 0.75, 0.7, 0.07)) + std::sin(5 * x * y);
}

// Against central differences. A few places may lie on a crease.
void check_slopes(const std::function<double(const double*, double*)>& f, int creases = 0) {
  const Table places = scattered(200, 2, 9);
  for (Index row = 0; row < places.rows(); ++row) {
    Vector gradient = Vector::Zero(2);
    f(&places(row, 0), gradient.data());
    for (Index axis = 0; axis < 2; ++axis) {
      const Vector above = places.row(row).transpose() + 1e-6 * Vector::Unit(2, axis);
      const Vector below = places.row(row).transpose() - 1e-6 * Vector::Unit(2, axis);
      const double slope = (f(above.data(), nullptr) - f(below.data(), nullptr)) / 2e-6;
      creases -= std::abs(gradient[axis] - slope) < 1e-3 * (1 + std::abs(slope)) ? 0 : 1;
    }
  }
  CHECK(creases >= 0);
}

}  // namespace

TEST_CASE("a whitened cloud has the identity as its covariance") {
  const Frame frame = unit_square();
  Table cloud = scattered(50, 2, 0);
  cloud.col(1) = 0.9 * cloud.col(0) + 1e-4 * cloud.col(1);
  const Table mapped = Whitening(frame, cloud, true).map(cloud);
  CHECK(mapped.colwise().mean().norm() < 1e-9);
  CHECK((mapped.transpose().lazyProduct(mapped) / 50 - Matrix::Identity(2, 2)).norm() < 1e-6);
}

TEST_CASE("a whitening has no seam, and pulls gradients back") {
  const Frame frame = frame_of({Axis::periodic(0, 1), Axis::linear(0, 1)});
  const Whitening whitening(frame, scattered(30, 2, 0), true);
  const Table ends = whitening.map((Table(2, 2) << 0, 0.3, 1 - 1e-12, 0.3).finished());
  CHECK((ends.row(0) - ends.row(1)).norm() < 1e-9);
  check_slopes([&](const double* point, double* gradient) {
    const Eigen::Vector3d weights(1, -2, 3);
    Eigen::Vector3d mapped;
    whitening.map(point, mapped.data());
    if (gradient != nullptr) {
      whitening.pull_back(point, weights.data(), gradient);
    }
    return weights.dot(mapped);
  });
}

TEST_CASE("a quadratic of each form sums its basis") {
  for (const Index points : {7, 9, 30}) {
    const Quadratic quadratic(2, points);
    CHECK(quadratic.terms() == (points == 7 ? 3 : points == 9 ? 4 : 5));
    const Vector weights = Vector::LinSpaced(quadratic.terms(), -1, 2);
    const Table place = scattered(1, 2, 0);
    CHECK_NEAR(quadratic.sum(weights, place.data(), nullptr),
               quadratic.basis(place).row(0).dot(weights), 1e-14);
    check_slopes([&](const double* x, double* slope) { return quadratic.sum(weights, x, slope); });
  }
}

TEST_CASE("the tail of Student's t has the weight of its closed form, and a Gaussian's none") {
  const Table points = 6 * scattered(40, 2, 0).array() - 3;
  const Matrix basis = Quadratic(2, 40).basis(points);
  const Vector squares = points.rowwise().squaredNorm();
  const Vector depths = 3.5 * (squares / 5).array().log1p();
  const Tail tail = fit_tail(basis, depths.array() - depths.minCoeff());
  CHECK_NEAR(tail.weight, 2.0 / 7, 1e-4);
  CHECK_NEAR(tail.depth(tail.stretch(3)), 3, 1e-12);
  CHECK_NEAR(tail.slope(tail.stretch(3)), (tail.stretch(3.001) - tail.stretch(2.999)) / 0.002,
             1e-5);
  CHECK(std::abs(fit_tail(basis, squares).weight) < 1e-4);
  const Vector steep = 1e9 * squares.array().square();
  CHECK(fit_tail(basis, steep).stretch(steep.maxCoeff()) < 1e9 * steep.maxCoeff());
}

TEST_CASE("penalties and zeros are censored, and an earlier state has only earlier turns") {
  const Frame frame = unit_square();
  const Table points = scattered(40, 2, 0);
  const CensoredLogs all(frame,
                         samples_at(points,
                                    [](double x, double y) {
                                      return x > 0.9 ? -HUGE_VAL : x > 0.5 ? -1e6 : -y;
                                    }),
                         0);
  CHECK(all.finite.size() == (points.col(0).array() <= 0.5).count());
  CHECK(std::is_sorted(all.finite.logs.begin(), all.finite.logs.end(), std::greater()));
  CHECK(all.floor() == -1e6);
  const CensoredLogs early = all.before(15);
  CHECK(early.finite.size() == (points.col(0).head(15).array() <= 0.5).count());
  CHECK(early.excluded_points().rows() == 15 - early.finite.size());
}

TEST_CASE("a peak's held-out error is that of refitting without each point") {
  const Frame frame = unit_square();
  const LogValues data =
      CensoredLogs(frame,
                   samples_at(scattered(24, 2, 0),
                              [](double x, double y) {
                                return bowl(x, y, 0.5, 0.5, 0.3) + 0.3 * std::abs(x - y);
                              }),
                   0)
          .finite;
  const TrainingSet training(frame, data);
  const Peak peak(frame, training, {Whitening(frame, data.points, false), {}, 0, false, {}},
                  Peak::Kernel::Fit, Workers(1));
  double sum = 0;
  for (Index out = 0; out < data.size(); ++out) {
    TrainingSet others = training;
    others.rows.erase(others.rows.begin() + out);
    others.sample = data.select(others.rows);
    const Peak refit(frame, others, peak.tuning(), Peak::Kernel::Keep, Workers(1));
    sum += std::abs(refit.log_density(&data.points(out, 0)) - data.logs[out]);
  }
  CHECK(sum > 0.01);
  CHECK_NEAR(peak.held_out_error(), sum / 24, 1e-3 * sum / 24);
}

TEST_CASE("a tuned peak has the gradient of its values, and the variances of its covariance") {
  const Frame frame = unit_square();
  const LogValues data =
      CensoredLogs(
          frame,
          samples_at(scattered(40, 2, 0),
                     [](double x, double y) { return -3 * std::log1p(-bent_ridge(x, y)); }),
          0)
          .finite;
  const Peak peak = tune_peak(frame, TrainingSet(frame, data), nullptr, Workers(1));
  check_slopes([&](const double* x, double* slope) { return peak.log_density(x, slope); });
  const Table places = scattered(9, 2, 1);
  CHECK((peak.covariance(places).diagonal().cwiseSqrt() - peak.deviations(places)).norm() < 1e-3);
}

TEST_CASE("an envelope lies above its points, and leaves no mass far from them") {
  const Frame frame = unit_square();
  const LogValues data =
      CensoredLogs(frame,
                   samples_at(0.2 * scattered(40, 2, 0),
                              [](double x, double y) { return bowl(x, y, 0.1, 0.1, 0.04); }),
                   0)
          .finite;
  const Envelope envelope(Whitening(frame, data.points, true), data, uniform_spread(frame));
  for (Index row = 0; row < data.size(); ++row) {
    CHECK(envelope.cap(&data.points(row, 0), data.logs[row], nullptr) == data.logs[row]);
  }
  CHECK(envelope.cap(Eigen::Vector2d(0.9, 0.9).data(), 1000, nullptr) < -data.mass_depth);
  check_slopes([&](const double* x, double* slope) { return envelope.cap(x, 1000, slope); });
}

TEST_CASE("a valley parts basins, but neither a thin ridge nor a seam does") {
  const auto count = [](const Frame& frame, const Table& points, const LogFunction& f) {
    return Basins(frame, CensoredLogs(frame, samples_at(points, f), 0).finite).count();
  };
  Table points = scattered(200, 2, 0);
  CHECK(count(unit_square(), points, two_modes) == 2);
  CHECK(count(frame_of({Axis::periodic(0, 1), Axis::linear(0, 1)}), points,
              [](double x, double y) { return bowl(std::remainder(x, 1), y, 0, 0.5, 0.07); }) == 1);
  points.topRows(10).col(0) = Vector::LinSpaced(10, 0.05, 0.95);
  points.topRows(10).col(1) = points.topRows(10).col(0) + 1e-4 * points.topRows(10).col(1);
  CHECK(count(unit_square(), points,
              [](double x, double y) { return bowl(x, 3000 * (y - x), 0.5, 0, 0.3); }) == 1);
}

SLOW_TEST_CASE("a mixture of two modes has the gradient of its values") {
  const Frame frame = unit_square();
  const ExpertMixture mixture = mixture_of(frame, samples_at(scattered(150, 2, 0), two_modes));
  CHECK(mixture.experts().size() == 2);
  check_slopes([&](const double* x, double* slope) { return mixture.predict(x, slope); }, 2);
}

SLOW_TEST_CASE("a support follows a straight border at every scale") {
  const Frame frame = unit_square();
  Table points = scattered(180, 2, 0).array() - 0.5;
  for (Index row = 0; row < points.rows(); ++row) {
    points.row(row) *= std::pow(0.1, std::min<Index>(row / 30, 4));
  }
  const auto f = [](double x, double y) {
    return x + 2 * y > 1.5 ? bowl(x, y, 0.5, 0.5, 1e-5) : -HUGE_VAL;
  };
  const Support support(frame, CensoredLogs(frame, samples_at(points.array() + 0.5, f), 0),
                        nullptr);
  for (const double scale : {1e-4, 1e-2, 1.0}) {
    const Table places = 0.5 + scale * (scattered(200, 2, 1).array() - 0.5);
    int wrong = 0;
    for (Index row = 0; row < places.rows(); ++row) {
      const bool inside = support.contains(&places(row, 0));
      CHECK(inside == (support.chance(&places(row, 0)) >= 0.5));
      wrong += inside == std::isfinite(f(places(row, 0), places(row, 1))) ? 0 : 1;
    }
    CHECK(wrong < 20);
  }
}

TEST_CASE("walkers have the moments of a Gaussian, however far the points are from it") {
  const Frame frame = unit_square();
  for (const double width : {0.1, 1e-3}) {
    const ExpertMixture mixture = mixture_of(
        frame, samples_at(scattered(30, 2, 0),
                          [&](double x, double y) { return bowl(x, y, 0.45, 0.45, width); }));
    Random random(0);
    const Walkers walkers = draw_walkers(mixture, 400, 1, 0.5, random);
    const Table offsets = (walkers.places.array() - 0.45) / width;
    CHECK_NEAR(offsets.mean(), 0, 0.2);
    CHECK_NEAR(offsets.array().square().mean(), 1, 0.25);
    CHECK(is_witnessed(mixture, walkers) == (width == 0.1));
  }
}

SLOW_TEST_CASE("the estimated error is about the true one under the density") {
  const Frame frame = unit_square();
  const auto f = [](double x, double y) { return bent_ridge(x, y) - 3 * std::abs(x - y); };
  const Samples samples = samples_at(scattered(150, 2, 0), f);
  const Workers workers(1);
  LogDensities model(samples, frame, workers);
  model.catch_up();
  const Table places = scattered(4000, 2, 1);
  const Vector truth = Vector::Map(samples_at(places, f).values.data(), 4000);
  Vector logs(4000);
  model.predict(places.data(), 4000, logs.data(), nullptr);
  const Vector weights = truth.array().exp();
  const double error = weights.dot((logs - truth).cwiseAbs()) / weights.sum();
  CHECK(model.estimate_error()[0] > error / 2);
  CHECK(model.estimate_error()[0] < error * 3);
}

SLOW_TEST_CASE("only a support that could have been missed leaves unseen mass") {
  const Frame frame = unit_square();
  const auto unseen = [&](double radius) {
    Table points = scattered(120, 2, 0);
    points.topRows(60) = 0.5 + 3 * radius * (points.topRows(60).array() - 0.5);
    return unseen_support(mixture_of(frame, samples_at(points, [&](double x, double y) {
                                       return std::hypot(x - 0.5, y - 0.5) < radius ? -0.1 * x
                                                                                    : -HUGE_VAL;
                                     })));
  };
  CHECK(unseen(0.03) > 0.3);
  CHECK(unseen(0.3) < 1e-3);
}
