// The serial loop of Learner::run.

#include <annr/learner.h>

#include "learner/journal.h"
#include "learner/stopping.h"
#include "numeric/call_scope.h"

namespace annr {
namespace {

void check(const Limits& limits, Strategy strategy) {
  if (limits.tol && !(*limits.tol > 0)) {
    throw std::invalid_argument("tol must be positive");
  }
  if (limits.target_error && !(*limits.target_error > 0)) {
    throw std::invalid_argument("target_error must be positive");
  }
  if (limits.max_time && !(*limits.max_time >= 0)) {
    throw std::invalid_argument("max_time must not be negative");
  }
  if (!limits.budget && !limits.max_time && !limits.target_error &&
      (!limits.tol || strategy == Strategy::Uniform)) {
    throw std::invalid_argument(
        "a run needs a budget, max_time, target_error or tol; uniform sampling has no score for "
        "tol to limit");
  }
}

template <class Function>
auto evaluate(const Function& f, const std::vector<double>& point) {
  const detail::HostScope host;
  return f(point);
}

// `visit` evaluates a point and tells the learner.
StopReason run_loop(Learner& learner, const Limits& limits,
                    const std::function<void(const std::vector<double>&)>& visit) {
  const detail::CallScope scope;
  check(limits, learner.options().strategy);
  detail::Stopping stopping(learner, limits);
  std::optional<StopReason> reason;
  while (!(reason = stopping.reason())) {
    std::vector<double> point;
    try {
      point = learner.ask();
    } catch (const DomainExhausted&) {
      reason = StopReason::Exhausted;
      break;
    }
    try {
      visit(point);
    } catch (...) {
      detail::Journal(learner).take_back(point);
      throw;
    }
  }
  return stopping.all_failed() ? StopReason::AllFailed : *reason;
}

}  // namespace

StopReason Learner::run(const VectorFunction& f, const Limits& limits) {
  return run_loop(*this, limits, [&](const std::vector<double>& x) { tell(x, evaluate(f, x)); });
}

StopReason Learner::run(const NoisyFunction& f, const Limits& limits) {
  return run_loop(*this, limits, [&](const std::vector<double>& x) {
    const Noisy result = evaluate(f, x);
    tell(x, result.values, result.deviations);
  });
}

StopReason Learner::run(const Function& f, const Limits& limits) {
  return run(VectorFunction([&](const std::vector<double>& x) { return std::vector{f(x)}; }),
             limits);
}

}  // namespace annr
