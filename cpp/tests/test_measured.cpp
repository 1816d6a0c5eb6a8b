// Values with their own noise, settings by output, and forgetting.

#include <annr/annr.h>

#include <cmath>
#include <stdexcept>
#include <vector>

#include "check.h"

namespace {

annr::Learner measuring_learner(annr::Options options = {}) {
  options.seed = 0;
  return annr::Learner(annr::Domain::box({0, 0}, {1, 1}), options);
}

annr::Limits measurements(std::size_t count) {
  annr::Limits limits;
  limits.budget = count;
  return limits;
}

}  // namespace

TEST_CASE("repeats are weighed by their own noise, and bad noise tells nothing") {
  annr::Learner model = measuring_learner();
  model.tell({0.5, 0.5}, 1.0, 0.1);
  model.tell({0.5, 0.5}, 6.0, 0.2);
  model.tell({0.1, 0.1}, 3.0);
  CHECK(std::abs(model.values()[0] - 2) < 1e-14);
  CHECK(std::abs(model.deviations()[0] - 1 / std::sqrt(125.0)) < 1e-14);
  CHECK(std::isnan(model.deviations()[1]));
  const std::vector<double> points{0.2, 0.2, 0.3, 0.3};
  for (const std::vector<double>& bad :
       {std::vector{1.0, -1.0}, {1.0, NAN}, {1.0, HUGE_VAL}, {1.0}}) {
    CHECK_THROWS_AS(model.tell(points, {1, 2}, bad), std::invalid_argument);
  }
  CHECK(model.known_count() == 2);
  model.tell({0.2, 0.2}, NAN, NAN);
  CHECK(model.failed_count() == 1);
}

TEST_CASE("a run takes noisy values") {
  annr::Learner model = measuring_learner();
  model.run([](const std::vector<double>& x) { return annr::Noisy({1, 2}, x); }, measurements(20));
  CHECK(model.known_count() == 20 && model.deviations() == model.points());
}

TEST_CASE("settings by output must fit the first value") {
  annr::Options options;
  options.by_output = {{0.5, false, false}, {0, false, true}};
  annr::Learner model = measuring_learner(options);
  CHECK_THROWS_AS(model.tell({0.5, 0.5}, 1.0), std::invalid_argument);
  CHECK_THROWS_AS(model.tell({0.5, 0.5}, std::vector{1.0, -1.0}), std::invalid_argument);
  model.tell({0.5, 0.5, 0.5, 0.5}, {-1, 4, -3, 9});
  CHECK(model.values() == std::vector<double>({-2, 9}));
  CHECK(model.noise() == std::vector<double>({0.5, 0}));
  options.goal = annr::Threshold{1, 2};
  CHECK_THROWS_AS(measuring_learner(options).tell({0.5, 0.5}, {1, 2}), std::invalid_argument);
}

TEST_CASE("a learner that forgets predicts as one that never knew, and its look-ups stay") {
  const auto f = [](const std::vector<double>& x) { return std::sin(3 * x[0]) + x[1]; };
  for (const annr::Predictor predictor : {annr::Predictor::Linear, annr::Predictor::Smooth}) {
    annr::Options options;
    options.predictor = predictor;
    annr::Learner model = measuring_learner(options);
    model.tell({0.3, 0.3}, 50.0);
    model.tell_failed({0.6, 0.6});
    model.run(f, measurements(16));
    annr::Lookup before(model);
    CHECK_THROWS_AS(model.forget({0.3, 0.3, 0.3, 0.4}), std::invalid_argument);
    model.forget({0.3, 0.3, 0.6, 0.6});
    annr::Learner clean = measuring_learner(options);
    clean.tell(model.points(), model.values());
    const std::vector<double> points = model.domain().sample(20, 0);
    CHECK(model.known_count() == 14 && model.failed_count() == 0);
    CHECK(model.predict(points) == clean.predict(points));
    CHECK(std::abs(before(std::vector{0.3, 0.3}.data()) - 50) < 1e-9);
    model.run(f, measurements(18));
    CHECK(model.known_count() == 18);
  }
}
