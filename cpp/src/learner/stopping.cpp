#include "learner/stopping.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/state.h"

namespace annr::detail {
namespace {

// A streak of failures may waste a tenth of the budget. The shortest that ends a run still finds
// a valid region of 3% of the domain 19 times in 20; the longest bounds the waste of a huge budget.
constexpr double kStreakShare = 0.1;
constexpr double kShortestStreak = 100;
constexpr double kLongestStreak = 500;

}  // namespace

Stopping::Stopping(Learner& learner, const Limits& limits) : learner_(learner), limits_(limits) {
  if (limits.target_error) {
    target_.emplace(learner, *limits.target_error);
  }
  const auto lock = LearnerAccess::guard(learner).read();
  earlier_failures_ = LearnerAccess::state(learner).ledger.failures_ever();
}

Stopping::Tally Stopping::tally() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  const Ledger& ledger = LearnerAccess::state(learner_).ledger;
  const std::size_t failed = ledger.count(Status::Failed);
  return {
      ledger.count(Status::Known), failed,
      std::min({ledger.failures_in_a_row(), ledger.failures_ever() - earlier_failures_, failed})};
}

// The more often f failed before a streak, the less the streak says.
bool Stopping::is_broken(const Tally& tally) const {
  const double budget = limits_.budget ? static_cast<double>(*limits_.budget) : HUGE_VAL;
  double patience = std::clamp(kStreakShare * budget, kShortestStreak, kLongestStreak);
  if (tally.known > 0) {
    patience *= static_cast<double>(tally.known + tally.failed - tally.streak) /
                static_cast<double>(tally.known);
  }
  return static_cast<double>(tally.streak) >= patience;
}

std::size_t Stopping::room(const Tally& tally, std::size_t open) const {
  const std::size_t budget = limits_.budget.value_or(std::numeric_limits<std::size_t>::max());
  return budget - std::min(budget, tally.known + tally.failed + open);
}

std::size_t Stopping::room(std::size_t open) const { return room(tally(), open); }

double Stopping::seconds_left() const {
  if (!limits_.max_time) {
    return HUGE_VAL;
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  return *limits_.max_time - elapsed.count();
}

std::optional<StopReason> Stopping::reason(std::size_t open) {
  const Tally now = tally();
  if (is_broken(now)) {
    return StopReason::AllFailed;
  }
  if (room(now, open) == 0) {
    return StopReason::Budget;
  }
  if (seconds_left() <= 0) {
    return StopReason::MaxTime;
  }
  if (limits_.tol && learner_.max_score() < *limits_.tol) {
    return StopReason::Tol;
  }
  if (target_ && target_->is_met(open == 0)) {
    return unreachable_error() > 0 ? StopReason::Rounding : StopReason::TargetError;
  }
  return std::nullopt;
}

bool Stopping::is_cut_short() const { return seconds_left() <= 0 || is_broken(tally()); }

bool Stopping::all_failed() const {
  const Tally now = tally();
  return is_broken(now) || (now.known == 0 && now.streak > 0);
}

void Stopping::set_real_parts(std::vector<std::size_t> outputs) {
  if (target_) {
    target_->set_real_parts(std::move(outputs));
  }
}

std::optional<double> Stopping::estimate() const {
  return target_ ? target_->estimate() : std::nullopt;
}

}  // namespace annr::detail
