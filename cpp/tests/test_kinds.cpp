// One short run for each kind of problem. The Python tests measure these in depth; here they reach
// the sanitizers and the other platforms.

#include <annr/annr.h>

#include <cmath>
#include <cstddef>
#include <vector>

#include "check.h"

namespace {

using annr::Axis;
using annr::Domain;
using annr::Learner;
using Vector = std::vector<double>;

Domain square() { return Domain::box({-1, -1}, {1, 1}); }

Learner learnt(const Domain& domain, annr::Options options, const Learner::Function& f) {
  options.predictor = annr::Predictor::Smooth;
  options.seed = 0;
  Learner learner(domain, options);
  annr::Limits limits;
  limits.budget = 36;
  CHECK(learner.run(f, limits) == annr::StopReason::Budget);
  return learner;
}

void check_at(const Learner& learner, const Vector& point, double truth, double tolerance) {
  const annr::Prediction prediction = learner.predict_with_deviations(point);
  CHECK_NEAR(prediction.values[0], truth, tolerance);
  CHECK(prediction.deviations[0] >= 0);
  CHECK(std::isfinite(learner.estimate_error()[0]));
}

TEST_CASE("a run learns a log density that is impossible beyond an edge") {
  annr::Options options;
  options.log = true;
  const Learner learner = learnt(square(), options, [](const Vector& x) {
    return x[0] < -0.6 ? -HUGE_VAL : -8000 - 20 * (x[0] * x[0] + x[1] * x[1]);
  });
  check_at(learner, {0.1, 0.2}, -8001, 0.2);
}

TEST_CASE("a run learns labels, and where f fails") {
  annr::Options options;
  options.labels = true;
  const Learner learner = learnt(square(), options, [](const Vector& x) {
    return x[1] > 0.5 ? std::nan("") : x[0] > 0.1 ? 225.0 : 1.0;
  });
  CHECK(learner.predict({-0.6, -0.4, 0.7, -0.4}) == Vector{1, 225});
  CHECK(learner.feasible({0, -0.5})[0] > 0.5);
  CHECK(learner.feasible({0, 0.95})[0] < 0.5);
}

TEST_CASE("a run estimates the noise of its values") {
  annr::Options options;
  options.estimates_noise = true;
  const Vector uniform = Domain::box({-0.1}, {0.1}).sample(100, 1);
  std::size_t calls = 0;
  const Learner learner =
      learnt(square(), options, [&](const Vector& x) { return x[0] + uniform.at(calls++); });
  check_at(learner, {0.3, 0.2}, 0.3, 0.1);
  CHECK_NEAR(learner.noise()[0], 0.1 / std::sqrt(3.0), 0.03);
}

TEST_CASE("a run learns a positive function on every kind of axis, where a test holds") {
  const Domain domain = Domain::product({Axis::log(1, 100), Axis::periodic(0, 1),
                                         Axis::integer(1, 4), Axis::fixed(7)})
                            .where([](const double* points, std::size_t count, bool* holds) {
                              for (std::size_t i = 0; i < count; ++i) {
                                holds[i] = points[4 * i] * points[4 * i + 2] < 150;
                              }
                            });
  annr::Options options;
  options.relative = true;
  const Learner learner = learnt(domain, options, [](const Vector& x) {
    CHECK(x[0] * x[2] < 150);
    return x[0] * x[0] * x[2];
  });
  check_at(learner, {10, 0.5, 2, 7}, 200, 20);
  CHECK_NEAR(learner.gradient({10, 0.5, 2, 7})[0], 40, 8);
}

}  // namespace
