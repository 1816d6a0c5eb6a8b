#include "learner/error_target.h"

#include <algorithm>
#include <cmath>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/journal.h"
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

// If the values' range, or a density's peak, grows by this factor, the search is still climbing a
// new feature.
constexpr double kDiscovery = 1.5;

std::size_t grown(std::size_t count, double factor) {
  return std::max(count + kLeastNewPoints,
                  static_cast<std::size_t>(static_cast<double>(count) * factor));
}

}  // namespace

ErrorTarget::ErrorTarget(const Learner& learner, double target)
    : learner_(learner),
      target_(target),
      least_count_(std::max(kLeastPoints,
                            kLeastPointsPerAxis * LearnerAccess::state(learner).frame.dimension())),
      next_count_(least_count_),
      resumed_(learner.known_count() > least_count_) {}

std::vector<ErrorTarget::Span> ErrorTarget::spans_of(const Learner& learner) {
  const auto lock = LearnerAccess::guard(learner).read();
  const Samples& samples = LearnerAccess::state(learner).samples;
  std::vector<Span> spans(samples.outputs);
  for (std::size_t at = 0; at < samples.values.size(); ++at) {
    Span& span = spans[at % samples.outputs];
    span = {std::min(span.low, samples.values[at]), std::max(span.high, samples.values[at])};
  }
  return spans;
}

ErrorTarget::Reading ErrorTarget::read(const Learner& learner) const {
  Reading reading{learner.known_count(), 0, spans_of(learner)};
  std::vector<double> errors = learner.estimate_error();
  for (const std::size_t output : real_parts_) {
    errors.at(output) = std::hypot(errors.at(output), errors.at(output + 1));
  }
  for (const double error : errors) {
    reading.error = std::isnan(error) ? HUGE_VAL : std::max(reading.error, error);
  }
  return reading;
}

// The reading that would have come before one at `count`, if it is low. With it, running a
// finished script again costs no evaluation.
std::optional<ErrorTarget::Reading> ErrorTarget::read_earlier(std::size_t count) const {
  std::size_t earlier = count;
  while (grown(earlier, kLeastGrowth) > count) {
    --earlier;
  }
  const Evaluations all = Journal(learner_).standing();
  const std::size_t rows = all.value_count() * earlier / count;  // Noisy points may have several.
  Learner twin(learner_.domain(), learner_.options());
  twin.tell(all.points.data(), all.values.data(), rows, all.outputs);
  twin.tell_failed(all.failed);
  Reading reading = read(twin);
  return is_low(reading) ? std::optional(std::move(reading)) : std::nullopt;
}

bool ErrorTarget::is_low(const Reading& reading) const {
  return reading.error < target_ && reading.count >= least_count_ &&
         (reading.count >= kPointsToCallFlat || varies(reading));
}

bool ErrorTarget::varies(const Reading& reading) const {
  const bool noisy = LearnerAccess::state(learner_).settings.noisy();
  const std::vector<double> noise =
      noisy ? learner_.noise() : std::vector<double>(reading.spans.size());
  for (std::size_t output = 0; output < noise.size(); ++output) {
    if (reading.spans[output].width() > target_ + kNoiseRange * noise[output]) {
      return true;
    }
  }
  return false;
}

bool ErrorTarget::confirms(const Reading& earlier, const Reading& later) const {
  const Settings& settings = LearnerAccess::state(learner_).settings;
  const auto shows_nothing_new = [&](const Span& before, const Span& now) {
    if (settings.labels) {
      return now.high == before.high;  // Classes are numbered as they are found.
    }
    if (settings.log) {
      return now.high <= before.high + std::log(kDiscovery);
    }
    return now.width() <= std::max(target_, kDiscovery * before.width());
  };
  return std::equal(earlier.spans.begin(), earlier.spans.end(), later.spans.begin(),
                    shows_nothing_new);
}

bool ErrorTarget::is_met(bool settled) {
  const std::size_t count = learner_.known_count();
  // Once met, it is checked one last time, with the evaluations that were still running.
  if (met_ && low_ ? !settled || count == low_->count : count < next_count_) {
    return met_;
  }
  Reading reading = read(learner_);
  const bool low = is_low(reading);
  if (low && resumed_) {
    low_ = read_earlier(reading.count);
  }
  resumed_ = false;
  met_ = low && low_ && confirms(*low_, reading);
  estimate_ = reading.error;
  // The square root is the growth that an error falling as 1 / count^2 would need.
  const double growth = std::clamp(std::sqrt(reading.error / target_), kLeastGrowth, kMostGrowth);
  next_count_ = grown(reading.count, growth);
  low_ = low ? std::optional(std::move(reading)) : std::nullopt;
  return met_;
}

}  // namespace annr::detail
