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
      next_count_(least_count_),
      resumed_(learner.known_count() > least_count_) {}

ErrorTarget::Estimate ErrorTarget::estimate_from(const Fitted& fitted) const {
  const Snapshot& snapshot = fitted.snapshot();
  Estimate estimate{snapshot.samples().size(), 0, spans_of(snapshot.samples())};
  std::vector<double> errors =
      make_goal(snapshot.context())->error(*fitted.model(steering_predictor(snapshot.context())));
  for (const std::size_t output : real_parts_) {
    errors.at(output) = std::hypot(errors.at(output), errors.at(output + 1));
  }
  for (const double error : errors) {
    estimate.error = std::isnan(error) ? HUGE_VAL : std::max(estimate.error, error);
  }
  estimate.is_low = estimate.error < target_ && estimate.count >= least_count_ &&
                    (estimate.count >= kPointsToCallFlat || varies(fitted, estimate.spans));
  return estimate;
}

// The estimate that would have come before this one, if it is low. With it, running a finished
// script again costs no evaluation.
std::optional<ErrorTarget::Estimate> ErrorTarget::estimate_earlier(const Fitted& fitted) const {
  const std::size_t count = fitted.snapshot().samples().size();
  std::vector<std::size_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  while (grown(rows.size(), kLeastGrowth) > count) {
    rows.pop_back();
  }
  Estimate estimate = estimate_from(fitted.subset(rows));
  return estimate.is_low ? std::optional(std::move(estimate)) : std::nullopt;
}

bool ErrorTarget::varies(const Fitted& fitted, const std::vector<Span>& spans) const {
  const std::vector<double> noise = fitted.noise();
  const double flat = make_goal(fitted.snapshot().context())->flat_range(target_);
  for (std::size_t output = 0; output < noise.size(); ++output) {
    if (spans[output].width() > flat + kNoiseRange * noise[output]) {
      return true;
    }
  }
  return false;
}

bool ErrorTarget::confirms(const Estimate& earlier, const Estimate& later) const {
  const std::unique_ptr<const Goal> goal = make_goal(*LearnerAccess::state(learner_).context);
  return std::equal(earlier.spans.begin(), earlier.spans.end(), later.spans.begin(),
                    [&](const Span& before, const Span& now) {
                      return !goal->is_discovery(before, now, target_);
                    });
}

bool ErrorTarget::is_met(bool settled) {
  const std::size_t count = learner_.known_count();
  // Once met, it is checked one last time, with the evaluations that were still running.
  if (met_ && low_ ? !settled || count == low_->count : count < next_count_) {
    return met_;
  }
  const auto lock = LearnerAccess::guard(learner_).read_to_fit();
  const Fitted fitted = LearnerAccess::state(learner_).fitted();
  Estimate latest = estimate_from(fitted);
  const bool low = latest.is_low;
  if (low && resumed_) {
    low_ = estimate_earlier(fitted);
  }
  resumed_ = false;
  met_ = low && low_ && confirms(*low_, latest);
  estimate_ = latest.error;
  // The square root is the growth that an error falling as 1 / count^2 would need.
  const double growth = std::clamp(std::sqrt(latest.error / target_), kLeastGrowth, kMostGrowth);
  next_count_ = grown(latest.count, growth);
  low_ = low ? std::optional(std::move(latest)) : std::nullopt;
  return met_;
}

}  // namespace annr::detail
