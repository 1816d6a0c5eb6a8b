// The thread sanitizer runs the cases that have "thread" in their name or in their file's.

#include <annr/annr.h>

#include <cmath>
#include <cstddef>
#include <future>
#include <vector>

#include "check.h"

namespace {

using annr::Predictor;
using Vector = std::vector<double>;

annr::Learner trained(std::size_t threads) {
  annr::Options options;
  options.seed = 0;
  options.threads = threads;
  annr::Learner learner(annr::Domain::ball({0, 0}, 1) & annr::Domain::box({0, -1}, {1, 1}),
                        options);
  annr::Limits limits;
  limits.budget = 60;
  learner.run([](const Vector& x) { return std::sin(3 * x[1]) + (x[0] > 0.4 ? 2 : 0); }, limits);
  return learner;
}

TEST_CASE("callers that race to prepare a predictor get the serial predictions") {
  const annr::Learner serial = trained(1);
  const annr::Learner shared = trained(2);
  const Vector points = serial.domain().sample(300, 1);
  for (const Predictor predictor : {Predictor::Nearest, Predictor::Linear, Predictor::Smooth}) {
    std::vector<std::future<Vector>> callers(3);
    for (auto& caller : callers) {
      caller = std::async(std::launch::async, [&] { return shared.predict(points, predictor); });
    }
    const Vector expected = serial.predict(points, predictor);
    for (auto& caller : callers) {
      CHECK(caller.get() == expected);
    }
  }
}

}  // namespace
