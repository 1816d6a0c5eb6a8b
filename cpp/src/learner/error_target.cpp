#include "learner/error_target.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learner/access.h"
#include "learner/factory.h"
#include "learner/guard.h"
#include "learner/state.h"

namespace annr::detail {
namespace {

// Twice the initial design, so that the estimate has seen points which the search chose. Below 30
// points it is often less than half the true error.
constexpr std::size_t kLeastPointsPerAxis = 10;
constexpr std::size_t kLeastPoints = 30;

// While all values lie within the target of each other, a low estimate only says that nothing was
// found yet. This many points miss a feature of 0.3% of the domain one time in twenty.
constexpr std::size_t kPointsToCallFlat = 1000;

// Noise alone spreads that many values over 6.5 standard deviations, and seldom over this many.
constexpr double kNoiseRange = 8;

// The next estimate waits for this factor more points: the least near the target, the most far
// from it. The run overshoots by up to their product, and estimates cost 5 to 11 times the last.
constexpr double kLeastGrowth = 1.1;
constexpr double kMostGrowth = 1.25;
constexpr std::size_t kLeastNewPoints = 10;  // So that one of them explores.

// An error within this factor of what rounding alone causes is as low as it will get.
constexpr double kNearFloor = 2.5;

std::size_t grown(std::size_t count, double factor) {
  return std::max(count + kLeastNewPoints,
                  static_cast<std::size_t>(static_cast<double>(count) * factor));
}

std::vector<Span> spans_of(const Samples& samples) {
  std::vector<Span> spans(samples.outputs);
  for (std::size_t at = 0; at < samples.values.size(); ++at) {
    Span& span = spans[at % samples.outputs];
    span = {std::min(span.low, samples.values[at]), std::max(span.high, samples.values[at])};
  }
  return spans;
}

}  // namespace

ErrorTarget::ErrorTarget(const Learner& learner, double target)
    : learner_(learner),
      target_(target),
      least_count_(std::max(kLeastPoints,
                            kLeastPointsPerAxis * LearnerAccess::state(learner).frame.dimension())),
      next_count_(least_count_) {}

ErrorTarget::Estimate ErrorTarget::judge(const Fitted& fitted, const Goal& goal,
                                         std::vector<double> errors) const {
  const Samples& samples = fitted.snapshot().samples();
  Estimate estimate{samples.size(), 0, spans_of(samples)};
  std::vector<double> floors =
      goal.is_local() ? std::vector<double>(errors.size()) : fitted.rounding_error();
  for (const std::size_t output : real_parts_) {
    errors.at(output) = std::hypot(errors.at(output), errors.at(output + 1));
    floors.at(output) = std::hypot(floors.at(output), floors.at(output + 1));
  }
  estimate.is_low = estimate.count >= least_count_;
  for (std::size_t output = 0; output < errors.size(); ++output) {
    const double error = std::isnan(errors[output]) ? HUGE_VAL : errors[output];
    const bool is_reachable = floors[output] < target_;
    estimate.error = std::max({estimate.error, error, floors[output]});
    estimate.unreachable = std::max(estimate.unreachable, is_reachable ? 0 : floors[output]);
    estimate.is_low =
        estimate.is_low && error < (is_reachable ? target_ : kNearFloor * floors[output]);
  }
  estimate.is_low = estimate.is_low &&
                    (estimate.count >= kPointsToCallFlat || varies(fitted, goal, estimate.spans));
  return estimate;
}

bool ErrorTarget::varies(const Fitted& fitted, const Goal& goal,
                         const std::vector<Span>& spans) const {
  const std::vector<double> noise = fitted.noise();
  for (std::size_t output = 0; output < noise.size(); ++output) {
    if (spans[output].width() > goal.flat_range(target_) + kNoiseRange * noise[output]) {
      return true;
    }
  }
  return false;
}

bool ErrorTarget::is_confirmed(const Fitted& fitted, const Goal& goal,
                               const Estimate& latest) const {
  std::vector<std::size_t> first(latest.count);
  std::iota(first.begin(), first.end(), 0);
  std::vector<std::size_t> last;
  for (; grown(first.size(), kLeastGrowth) > latest.count; first.pop_back()) {
    last.push_back(first.back());
  }
  const Snapshot& snapshot = fitted.snapshot();
  const Fitted before = fitted.subset(first);
  const Estimate earlier =
      judge(before, goal,
            goal.confirmed_error(*before.model(steering_predictor(snapshot.context())),
                                 snapshot.samples().subset(last)));
  return earlier.is_low && std::equal(earlier.spans.begin(), earlier.spans.end(),
                                      latest.spans.begin(), [&](const Span& then, const Span& now) {
                                        return !goal.is_discovery(then, now, target_);
                                      });
}

bool ErrorTarget::is_met(bool settled) {
  const std::size_t count = learner_.known_count();
  // Once met, it is checked one last time, with the evaluations that were still running.
  if (met_ && latest_ ? !settled || count == latest_->count : count < next_count_) {
    return met_;
  }
  const auto lock = LearnerAccess::guard(learner_).read_to_fit();
  const Fitted fitted = LearnerAccess::state(learner_).fitted();
  const Context& context = fitted.snapshot().context();
  const std::unique_ptr<const Goal> goal = make_goal(context);
  Estimate latest = judge(fitted, *goal, goal->error(*fitted.model(steering_predictor(context))));
  met_ = latest.is_low && is_confirmed(fitted, *goal, latest);
  // The square root is the growth that an error falling as 1 / count^2 would need.
  const double growth = std::clamp(std::sqrt(latest.error / target_), kLeastGrowth, kMostGrowth);
  next_count_ = grown(latest.count, growth);
  latest_ = std::move(latest);
  return met_;
}

}  // namespace annr::detail
