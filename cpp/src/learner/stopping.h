#pragma once

#include <annr/learner.h>

#include <chrono>
#include <cstddef>
#include <optional>
#include <vector>

#include "learner/error_target.h"

namespace annr::detail {

// The rules that end a run, for every loop in both languages. It belongs to one run and one thread.
// `open` counts the points that the run has asked for and not yet told.
class Stopping {
 public:
  // Starts the clock. Without any limit, only a streak of failures ends the run.
  Stopping(Learner& learner, const Limits& limits);

  // Why no new point should be asked for now. Results that come in later may change the answer.
  std::optional<StopReason> reason(std::size_t open = 0);

  // Whether even points that were asked for should no longer be started.
  bool is_cut_short() const;

  // How many more points the budget allows.
  std::size_t room(std::size_t open = 0) const;

  double seconds_left() const;

  // This run's failures since the last value.
  std::size_t failures_in_a_row() const { return tally().streak; }

  // Whether a run that has ended should say AllFailed, whatever else ended it.
  bool all_failed() const;

  // Tells Limits::target_error which outputs are the real parts of complex numbers.
  void set_real_parts(std::vector<std::size_t> outputs);

  // The latest estimate made for Limits::target_error.
  std::optional<double> estimate() const;

  // See ErrorTarget::unreachable_error.
  double unreachable_error() const { return target_ ? target_->unreachable_error() : 0; }

 private:
  struct Tally {
    std::size_t known = 0;
    std::size_t failed = 0;
    std::size_t streak = 0;
  };

  Tally tally() const;
  std::size_t room(const Tally& tally, std::size_t open) const;
  bool is_broken(const Tally& tally) const;

  Learner& learner_;
  Limits limits_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::size_t earlier_failures_ = 0;
  std::optional<ErrorTarget> target_;
};

}  // namespace annr::detail
