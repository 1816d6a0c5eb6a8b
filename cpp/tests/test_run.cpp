// The rules that end a run, and the log that checkpoints follow.

#include <annr/annr.h>

#include <cmath>
#include <vector>

#include "check.h"
#include "learner/journal.h"

namespace {

using annr::Learner;
using annr::StopReason;
using annr::detail::Journal;
using Vector = std::vector<double>;

Learner line(double noise = 0) {
  annr::Options options;
  options.seed = 0;
  options.noise = noise;
  return Learner(annr::Domain::box({0}, {1}), options);
}

}  // namespace

TEST_CASE("a streak of failures ends a run that had worked") {
  Learner learner = line();
  annr::Limits limits;
  limits.budget = 1000;
  const auto f = [&](const Vector& x) { return learner.known_count() < 20 ? x[0] : NAN; };
  CHECK(learner.run(f, limits) == StopReason::AllFailed);
  CHECK(learner.failed_count() == 100);
}

TEST_CASE("target_error ends a run near the true error") {
  Learner learner = line();
  annr::Limits limits;
  limits.target_error = 0.005;
  CHECK(learner.run([](const Vector& x) { return x[0]; }, limits) == StopReason::TargetError);
  // The best n points give a mean error of 1 / (4 n).
  CHECK(learner.known_count() >= 40 && learner.known_count() <= 130);
  limits.target_error = 0;
  CHECK_THROWS_AS(learner.run([](const Vector& x) { return x[0]; }, limits), std::invalid_argument);
}

TEST_CASE("the log holds what was told after a position, provisional failures aside") {
  Learner learner = line();
  Journal journal(learner);
  learner.tell({0.1}, 1.0);
  const std::size_t position = journal.since(0).position;
  learner.tell({0.1, 0.2}, Vector{2, NAN});
  journal.fail({0.3}, {"signalled", true});
  CHECK(journal.since(position).told.values == Vector{2});
  CHECK(journal.since(position).told.failed == Vector{0.2});
  CHECK(journal.standing().told.values == Vector{2});
  journal.take_back({0.1, 0.2, 0.3});
  CHECK(learner.points() == Vector{0.1} && learner.failed() == Vector{0.2});
}

TEST_CASE("merging pools noisy values, and takes none twice") {
  Learner stored = line(0.1);
  stored.tell({0.5, 0.5, 0.5}, Vector{1, 1, 4});
  Learner learner = line(0.1);
  learner.tell({0.5, 0.5}, Vector{1, 6});
  Journal journal(learner);
  CHECK(!journal.merge(Journal(stored).standing(), true));
  CHECK(journal.standing().told.values == Vector({1, 6, 1, 4}));
  CHECK(journal.merge(journal.standing(), true) == std::size_t{4});
}
