#include <annr/annr.h>

#include <atomic>
#include <cmath>
#include <optional>
#include <thread>
#include <vector>

#include "allocations.h"
#include "check.h"

namespace {

using annr::Axis;
using annr::Learner;
using annr::Lookup;
using annr::Predictor;
using Vector = std::vector<double>;

constexpr std::size_t kDimension = 4;

annr::Domain mixed() {
  return annr::Domain::product(
      {Axis::linear(-1, 1), Axis::fixed(3), Axis::log(1, 100), Axis::periodic(0, 1)});
}

// Positive, and with a jump, so that the smooth predictor needs its patches.
double cliff(const double* x) {
  return 2 + std::sin(2 * x[0]) + std::log(x[2]) + (x[0] > 0.3 ? 3 : 0);
}

template <class Function>
Learner taught(annr::Options options, const Function& f) {
  options.threads = 1;
  Learner learner(mixed(), options);
  const Vector points = learner.domain().sample(60, 1);
  for (std::size_t i = 0; i < points.size(); i += kDimension) {
    const Vector values = f(&points[i]);
    learner.tell(&points[i], values.data(), 1, values.size());
  }
  return learner;
}

Vector one_output(const double* x) { return {cliff(x)}; }
Vector two_outputs(const double* x) { return {cliff(x), 2 + x[0]}; }
Vector label(const double* x) { return {x[0] > 0.3 ? 229.0 : -5.0}; }

// New points, then known ones.
Vector probes(const Learner& learner) {
  Vector points = learner.domain().sample(40, 2);
  const Vector known = learner.points();
  points.insert(points.end(), known.begin(), known.begin() + 3 * kDimension);
  return points;
}

Vector look_up(Lookup& lookup, const Vector& points) {
  Vector values(points.size() / kDimension * lookup.outputs());
  for (std::size_t row = 0; row < points.size() / kDimension; ++row) {
    lookup.predict(&points[row * kDimension], &values[row * lookup.outputs()]);
  }
  return values;
}

void check_agreement(const Learner& learner) {
  const Vector points = probes(learner);
  for (const Predictor kind : {Predictor::Nearest, Predictor::Linear, Predictor::Smooth}) {
    Lookup lookup(learner, kind);
    const Vector values = look_up(lookup, points);
    const Vector expected = learner.predict(points, kind);
    CHECK(values.size() == expected.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      CHECK_NEAR(values[i], expected[i], 1e-12);
    }
  }
}

TEST_CASE("a look-up gives the learner's predictions") {
  check_agreement(taught({}, two_outputs));
  for (const auto flag : {&annr::Options::relative, &annr::Options::log}) {
    annr::Options options;
    options.*flag = true;
    check_agreement(taught(options, one_output));
  }
  annr::Options classes;
  classes.labels = true;
  check_agreement(taught(classes, label));
}

TEST_CASE("a look-up weighs repeats of a noisy value as the learner does") {
  annr::Options options;
  options.noise = 0.1;
  Learner learner = taught(options, one_output);
  const Vector points = learner.points();
  for (const double offset : {0.3, -0.1, 0.2}) {
    learner.tell(Vector(points.begin(), points.begin() + kDimension),
                 cliff(points.data()) + offset);
  }
  check_agreement(learner);
}

TEST_CASE("look-ups outlive their learner, and their copies serve other threads") {
  annr::Options options;
  options.predictor = Predictor::Smooth;
  std::optional<Learner> learner = taught(options, one_output);
  const Vector points = probes(*learner);
  std::optional<Lookup> first(*learner);
  const Vector expected = look_up(*first, points);
  CHECK_NEAR(expected[0], learner->predict(points)[0], 1e-12);

  learner->tell(points, Vector(points.size() / kDimension, -1));
  CHECK(look_up(*first, points) == expected);
  std::vector<Lookup> copies(3, Lookup(*learner));
  for (Lookup& copy : copies) {
    copy = *first;
  }
  learner.reset();
  first.reset();

  std::atomic<int> wrong{0};
  std::vector<std::thread> threads;
  threads.reserve(copies.size());
  for (Lookup& copy : copies) {
    threads.emplace_back([&] { wrong += look_up(copy, points) == expected ? 0 : 1; });
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
  CHECK(wrong == 0);
}

TEST_CASE("no look-up allocates, not even a copy's first") {
  annr::Options relative;
  relative.relative = true;
  annr::Options noisy;
  noisy.estimates_noise = true;
  for (const annr::Options& options : {annr::Options(), relative, noisy}) {
    const Learner learner = taught(options, two_outputs);
    Vector points = learner.domain().sample(300, 3);
    const Vector known = learner.points();
    points.insert(points.end(), known.begin(), known.end());
    points.insert(points.end(), {-40, 3, 1e9, 7.5});
    for (const Predictor kind : {Predictor::Nearest, Predictor::Smooth}) {
      const std::size_t at_start = check::allocations();
      std::vector<Lookup> copies(1, Lookup(learner, kind));
      Vector values(2);
      const std::size_t fitted = check::allocations();
      CHECK(fitted > at_start);
      for (std::size_t i = 0; i < points.size(); i += kDimension) {
        copies[0].predict(&points[i], values.data());
      }
      CHECK(check::allocations() == fitted);
    }
  }
}

TEST_CASE("a look-up refuses what has no answer") {
  CHECK_THROWS_AS(Lookup(Learner(mixed())), std::invalid_argument);
  Lookup lookup(taught({}, one_output));
  CHECK(lookup.dimension() == kDimension);
  for (const Vector& point : {Vector{NAN, 3, 1, 0}, Vector{0, 4, 1, 0}, Vector{0, 3, -1, 0}}) {
    CHECK_THROWS_AS(lookup(point.data()), std::invalid_argument);
  }
  const Vector point{0, 3, 1, 0};
  CHECK_THROWS_AS(Lookup(taught({}, two_outputs))(point.data()), std::invalid_argument);
}

}  // namespace
