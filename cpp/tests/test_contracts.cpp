// What every Model and every Goal must do. A new one needs a line in the lists at the top.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <vector>

#include "check.h"
#include "goals/goal.h"
#include "learner/access.h"
#include "learner/factory.h"
#include "learner/fitted.h"
#include "numeric/instructions.h"
#include "numeric/random.h"

namespace {

using namespace annr;
using namespace annr::detail;

Options options_of(Predictor predictor, bool log = false, bool labels = false) {
  Options options;
  options.predictor = predictor;
  options.log = log;
  options.labels = labels;
  options.seed = options.threads = 1;
  return options;
}

std::vector<Options> every_model() {
  return {options_of(Predictor::Nearest),
          options_of(Predictor::Linear),
          options_of(Predictor::Smooth),
          options_of(Predictor::Smooth, true),
          options_of(Predictor::Nearest, false, true),
          options_of(Predictor::Linear, false, true),
          options_of(Predictor::Smooth, false, true)};
}

std::vector<Options> every_goal() {
  Options threshold = options_of(Predictor::Smooth);
  threshold.goal = Threshold{-1.5, 0};
  return {options_of(Predictor::Smooth), options_of(Predictor::Smooth, true),
          options_of(Predictor::Smooth, false, true), threshold};
}

std::vector<double> unit_points(std::size_t count, std::uint64_t seed) {
  Random random(seed);
  std::vector<double> points(2 * count);
  std::generate(points.begin(), points.end(), [&] { return random.uniform(); });
  return points;
}

// Two outputs, or one label.
std::vector<double> values_for(const Options& options, const std::vector<double>& points) {
  std::vector<double> values;
  for (std::size_t i = 0; i < points.size(); i += 2) {
    const double x = points[i] - 0.4;
    const double y = points[i + 1] - 0.55;
    if (options.labels) {
      values.push_back(x * x + y * y < 0.1 ? 0 : 1);
    } else {
      values.insert(values.end(), {-9 * x * x - 6 * y * y + std::sin(3 * x * y) / (2 + x),
                                   -4 * y * y - 5 * std::hypot(x, 0.5)});
    }
  }
  return values;
}

Learner told(const Options& options, const std::vector<double>& points) {
  Learner learner(Domain::box({0, 0}, {1, 1}), options);
  learner.tell(points, values_for(options, points));
  return learner;
}

std::vector<double> predictions(const Fitted& fitted, const std::vector<double>& points) {
  std::vector<double> values(points.size() / 2 * fitted.outputs());
  fitted.predict(points.data(), points.size() / 2, values.data(), nullptr);
  return values;
}

void check_close(const std::vector<double>& found, const std::vector<double>& expected,
                 double tolerance) {
  CHECK(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    CHECK_NEAR(found[i], expected[i], tolerance);
  }
}

}  // namespace

TEST_CASE("every model returns exact values, and the same numbers by every way of asking") {
  const std::vector<double> points = unit_points(30, 1);
  const std::vector<double> places = unit_points(6, 2);
  for (const Options& options : every_model()) {
    const Fitted fitted = LearnerAccess::fitted(told(options, points));
    check_close(predictions(fitted, points), values_for(options, points), 0);
    const std::vector<double> whole = predictions(fitted, places);
    const std::size_t last = fitted.outputs() - 1;
    const std::vector<double> selected = predictions(fitted.select({last}), places);
    const PointPredictor one_by_one = fitted.point_predictor();
    for (std::size_t row = 0; row < selected.size(); ++row) {
      double values[2];
      one_by_one(&places[2 * row], values);
      CHECK_NEAR(values[last], whole[row * fitted.outputs() + last], 1e-12);
      CHECK_NEAR(selected[row], values[last], 1e-12);
    }
  }
}

SLOW_TEST_CASE("every model depends on its rows alone, and no later value changes it") {
  const std::vector<double> points = unit_points(75, 1);
  const std::vector<double> first(points.begin(), points.begin() + 130);
  const std::vector<double> rest(points.begin() + 130, points.end());
  const std::vector<double> places = unit_points(20, 2);
  std::vector<std::size_t> first_rows(first.size() / 2);
  std::iota(first_rows.begin(), first_rows.end(), 0);
  for (const Options& options : every_model()) {
    const std::vector<double> early = told(options, first).predict(places);
    const std::vector<double> late = told(options, points).predict(places);

    Learner moved_on = told(options, first);
    moved_on.predict(places);
    moved_on.tell(rest, values_for(options, rest));
    check_close(moved_on.predict(places), late, 1e-9);
    check_close(predictions(LearnerAccess::fitted(moved_on).subset(first_rows), places), early, 0);

    Learner shared = told(options, first);
    const Fitted kept = LearnerAccess::fitted(shared);
    shared.tell(rest, values_for(options, rest));
    check_close(shared.predict(places), late, 0);
    check_close(predictions(kept, places), early, 0);
  }
}

SLOW_TEST_CASE("every model's error bars, estimate and gradient agree with the truth") {
  const std::vector<double> places = unit_points(200, 2);
  for (const Options& options : every_model()) {
    const Learner learner = told(options, unit_points(60, 1));
    const std::vector<double> truth = values_for(options, places);
    const std::vector<double> values = learner.predict(places);
    double error = 0;
    for (std::size_t i = 0; i < truth.size(); i += learner.outputs()) {
      error += std::abs(values[i] - truth[i]) / 200;
    }
    CHECK(learner.estimate_error().front() > error / 8);
    CHECK(learner.estimate_error().front() < std::max(8 * error, 0.1));
    if (options.labels) {
      CHECK_THROWS_AS(learner.predict_with_deviations(places), std::invalid_argument);
    } else {
      const std::vector<double> deviations = learner.predict_with_deviations(places).deviations;
      std::size_t covered = 0;
      for (std::size_t i = 0; i < truth.size(); ++i) {
        covered += std::abs(values[i] - truth[i]) <= 2 * deviations[i] ? 1 : 0;
      }
      CHECK(covered > truth.size() * 3 / 4);
    }
    if (options.labels || options.predictor == Predictor::Nearest) {
      CHECK_THROWS_AS(learner.gradient(places), std::invalid_argument);
      continue;
    }
    const std::vector<double> ends = learner.predict({0.3 - 1e-5, 0.6, 0.3 + 1e-5, 0.6});
    CHECK_NEAR(learner.gradient({0.3, 0.6}).front(), (ends[2] - ends[0]) / 2e-5, 1e-4);
  }
}

SLOW_TEST_CASE("every goal's error falls with more points, and its probes are in the domain") {
  for (const Options& options : every_goal()) {
    const Fitted few = LearnerAccess::fitted(told(options, unit_points(12, 1)));
    const Fitted many = LearnerAccess::fitted(told(options, unit_points(120, 1)));
    const std::unique_ptr<const Goal> goal = make_goal(many.snapshot().context());
    const std::vector<double> errors = goal->error(*many.model());
    CHECK(errors.size() == many.outputs());
    CHECK(errors.front() >= 0);
    CHECK(errors.front() < goal->error(*few.model()).front() / 2);
    CHECK(goal->cost({1, 0, 0}) == 0);
    CHECK(!goal->is_discovery({-3, 0}, {-3, 0}, 0.1));
    CHECK(goal->is_discovery({-3, -2}, {-3, 5}, 0.1));
    Random random(0);
    const Probes probes = goal->probes(*few.model(), 100, random);
    CHECK(probes.size() > 10);
    CHECK(*std::min_element(probes.points.begin(), probes.points.end()) >= 0);
    CHECK(*std::max_element(probes.points.begin(), probes.points.end()) <= 1);
    CHECK(*std::min_element(probes.weights.begin(), probes.weights.end()) >= 0);
  }
}

TEST_CASE("wide instructions are used only with the fused multiply-add") {
  CHECK(widest_instructions({true, false, false}) == Instructions::Portable);
  CHECK(widest_instructions({true, false, true}) == Instructions::Portable);
  CHECK(widest_instructions({false, true, false}) == Instructions::Portable);
  CHECK(widest_instructions({true, true, false}) == Instructions::Avx2);
  CHECK(widest_instructions({true, true, true}) == Instructions::Avx512);
}
