#include <annr/annr.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <set>
#include <thread>
#include <vector>

#include "check.h"

namespace {

using annr::Learner;
using annr::StopReason;
using annr::Strategy;
using Vector = std::vector<double>;

annr::Domain cube(std::size_t dimension) {
  return annr::Domain::box(Vector(dimension, -1), Vector(dimension, 1));
}

annr::Options seeded(Strategy strategy = Strategy::Auto, std::size_t threads = 2) {
  annr::Options options;
  options.strategy = strategy;
  options.seed = 7;
  options.threads = threads;
  return options;
}

annr::Limits budget(std::size_t evaluations) { return {evaluations, {}, {}}; }

double cliff(const Vector& x) { return std::sin(2 * x.back()) + (x[0] > 0.3 ? 1 : 0); }

void evaluate(Learner& learner, const Vector& points) {
  const std::size_t dimension = learner.dimension();
  Vector values;
  for (std::size_t i = 0; i < points.size(); i += dimension) {
    values.push_back(cliff(Vector(&points[i], &points[i] + dimension)));
  }
  learner.tell(points, values);
}

void check_distinct_queries(std::size_t least_count) {
  for (const Strategy strategy : {Strategy::Auto, Strategy::Paper, Strategy::Uniform}) {
    for (const std::size_t dimension : {1, 2, 3, 4, 5, 6, 13, 64}) {
      for (const auto& domain : {cube(dimension), annr::Domain::ball(Vector(dimension, 0.2), 1)}) {
        annr::Options options = seeded(strategy);
        options.n_initial = dimension + 2;
        options.walk_steps = 2 * dimension;
        Learner learner(domain, options);
        const std::size_t count = std::max(least_count, dimension + 6);
        CHECK(learner.run(cliff, budget(count)) == StopReason::Budget);
        const Vector points = learner.points();
        std::set<Vector> distinct;
        for (std::size_t i = 0; i < points.size(); i += dimension) {
          CHECK(domain.contains(&points[i]));
          distinct.emplace(&points[i], &points[i] + dimension);
        }
        CHECK(distinct.size() == count);
        CHECK(learner.predict(points) == learner.values());
      }
    }
  }
}

TEST_CASE("queries are distinct and in the domain, in any dimension") {
  check_distinct_queries(40);
}

SLOW_TEST_CASE("queries stay distinct and in the domain") { check_distinct_queries(90); }

void check_any_threads(Strategy strategy, annr::Predictor predictor, std::size_t dimension,
                       int rounds, std::size_t batch) {
  const auto points = [&](std::size_t threads) {
    annr::Options options = seeded(strategy, threads);
    options.predictor = predictor;
    Learner learner(cube(dimension), options);
    for (int round = 0; round < rounds; ++round) {
      evaluate(learner, learner.ask(batch));
    }
    return learner.points();
  };
  CHECK(points(1) == points(3));
}

TEST_CASE("the points do not depend on the number of threads") {
  for (const Strategy strategy : {Strategy::Auto, Strategy::Paper}) {
    check_any_threads(strategy, annr::Predictor::Nearest, 5, 3, 80);
  }
  check_any_threads(Strategy::Auto, annr::Predictor::Smooth, 3, 3, 20);
}

SLOW_TEST_CASE("400 points of the smooth model in 5-D do not depend on the number of threads") {
  for (const Strategy strategy : {Strategy::Auto, Strategy::Paper}) {
    check_any_threads(strategy, annr::Predictor::Smooth, 5, 4, 100);
  }
}

TEST_CASE("bad arguments change nothing") {
  Learner learner(cube(2), seeded());
  CHECK_THROWS_AS(learner.predict({0, 0}), std::invalid_argument);
  learner.tell({0, 0}, 1.0);
  const Vector asked = learner.ask();
  CHECK_THROWS_AS(learner.tell({0.5, 0.5, 2, 0}, Vector{1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(learner.tell({0.5, 0.5, NAN, 0}, Vector{1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(learner.tell({0.5, 0.5}, Vector{1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(learner.tell({0.5, 0.5, 0.5}, 1.0), std::invalid_argument);
  CHECK_THROWS_AS(learner.withdraw({asked[0], asked[1], 0, 0}), std::invalid_argument);
  CHECK_THROWS_AS(learner.ask(static_cast<std::size_t>(-1)), std::invalid_argument);
  CHECK_THROWS_AS(learner.run(cliff, {}), std::invalid_argument);
  CHECK(learner.points() == Vector({0, 0}));
  CHECK(learner.pending() == asked);
}

TEST_CASE("a value replaces a value or a failure, and a failure replaces nothing") {
  Learner learner(cube(1), seeded());
  learner.tell({0.0, 0.5}, Vector{1, NAN});
  learner.tell({-0.0}, 2.0);
  learner.tell_failed({0.0});
  CHECK(learner.values() == Vector{2} && learner.failed() == Vector{0.5});
  learner.tell({0.5}, 3.0);
  CHECK(learner.values() == Vector({2, 3}) && learner.failed().empty());
}

TEST_CASE("a run says why it ended") {
  const auto broken = [](const Vector&) -> double { return NAN; };
  CHECK(Learner(cube(2), seeded()).run(broken, budget(1000)) == StopReason::AllFailed);
  CHECK(Learner(cube(2), seeded()).run(cliff, {{}, {}, 0.0}) == StopReason::MaxTime);
  CHECK(Learner(cube(2), seeded()).run(cliff, {{}, 0.05, {}}) == StopReason::Tol);
  Learner narrow(annr::Domain::box({1}, {1 + 0x1p-47}), seeded());
  CHECK(narrow.run(cliff, budget(100)) == StopReason::Exhausted);
  CHECK(narrow.known_count() == 33);
}

TEST_CASE("an exception from f leaves nothing pending") {
  Learner learner(cube(2), seeded());
  const auto f = [&](const Vector& x) {
    return learner.known_count() == 30 ? throw std::range_error("f") : cliff(x);
  };
  CHECK_THROWS_AS(learner.run(f, budget(50)), std::range_error);
  CHECK(learner.known_count() == 30 && learner.pending_count() == 0);
}

TEST_CASE("an interrupted ask leaves the learner usable, and the check may only read") {
  Learner learner(cube(4), seeded());
  evaluate(learner, cube(4).sample(500, 1));
  int allowed = 0;
  learner.set_interrupt_check([&] {
    if (learner.known_count() == 500 && --allowed == 0) {
      learner.ask();
    }
  });
  for (const int checks : {1, 3, 50}) {
    allowed = checks;
    CHECK_THROWS_AS(learner.ask(2000), std::logic_error);
    CHECK(learner.pending_count() == 0);
  }
  CHECK(learner.run(cliff, budget(600)) == StopReason::Budget);
}

TEST_CASE("threads may ask, tell and predict at once") {
  Learner learner(cube(3), seeded());
  evaluate(learner, learner.ask(20));
  const Vector points = learner.points();
  const Vector values = learner.values();
  std::atomic<int> wrong{0};
  std::vector<std::thread> threads;
  threads.reserve(4);
  for (int thread = 0; thread < 4; ++thread) {
    threads.emplace_back([&] {
      for (int round = 0; round < 40; ++round) {
        evaluate(learner, learner.ask(2));
        wrong += learner.predict(points) == values ? 0 : 1;
      }
    });
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
  CHECK(wrong == 0 && learner.known_count() == 340);
}

}  // namespace
