// The serial loop of Learner::run, written on the learner's public members.

#include <annr/learner.h>

#include <algorithm>
#include <chrono>

namespace annr {
namespace {

// A run with this many failures and no value has a broken function, not a hard one.
std::size_t hopeless_failures(const Limits& limits) {
  return std::clamp<std::size_t>(limits.budget.value_or(5000) / 10, 100, 500);
}

void check(const Limits& limits, Strategy strategy) {
  if (limits.tol && !(*limits.tol > 0)) {
    throw std::invalid_argument("tol must be positive");
  }
  if (limits.max_time && !(*limits.max_time >= 0)) {
    throw std::invalid_argument("max_time must not be negative");
  }
  if (!limits.budget && !limits.max_time && (!limits.tol || strategy == Strategy::Uniform)) {
    throw std::invalid_argument(
        "a run needs a budget, max_time or tol; uniform sampling has no score for tol to limit");
  }
}

}  // namespace

StopReason Learner::run(const VectorFunction& f, const Limits& limits) {
  check(limits, options().strategy);
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  for (std::size_t evaluated = 0;; ++evaluated) {
    const std::size_t known = known_count();
    if (limits.budget && known + failed_count() >= *limits.budget) {
      return StopReason::Budget;
    }
    if (known == 0 && evaluated >= hopeless_failures(limits)) {
      return StopReason::AllFailed;
    }
    if (limits.max_time &&
        std::chrono::duration<double>(Clock::now() - start).count() >= *limits.max_time) {
      return StopReason::MaxTime;
    }
    if (limits.tol && max_score() < *limits.tol) {
      return StopReason::Tol;
    }
    std::vector<double> point;
    try {
      point = ask();
    } catch (const DomainExhausted&) {
      return StopReason::Exhausted;
    }
    try {
      tell(point, f(point));
    } catch (...) {
      withdraw(point);
      throw;
    }
  }
}

StopReason Learner::run(const Function& f, const Limits& limits) {
  return run(VectorFunction([&](const std::vector<double>& x) { return std::vector{f(x)}; }),
             limits);
}

}  // namespace annr
