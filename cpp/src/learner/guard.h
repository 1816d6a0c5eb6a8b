#pragma once

#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <utility>

#include "numeric/call_scope.h"

namespace annr::detail {

// A learner's lock; holding it opens a CallScope with the learner's interrupt check. That check may
// call back into the learner, as a signal handler that saves a model does; such calls may read, but
// not change anything.
class Guard {
 public:
  template <class Lock>
  struct Held {
    Lock lock;
    CallScope scope;
  };
  using Reading = Held<std::shared_lock<std::shared_mutex>>;
  using Writing = Held<std::unique_lock<std::shared_mutex>>;

  Reading read() const {
    if (checking() == this) {
      return {{}, CallScope()};
    }
    const std::lock_guard turn(turnstile_);
    return {std::shared_lock(mutex_), CallScope(&check_)};
  }

  Writing write() const {
    refuse_reentry();
    const std::lock_guard turn(turnstile_);
    return {std::unique_lock(mutex_), CallScope(&check_)};
  }

  // For work that may fit a model, which the interrupted call may have left half done.
  Reading read_to_fit() const {
    refuse_reentry();
    return read();
  }

  // Needs write().
  void set_check(CallScope::Check check) {
    check_ = nullptr;
    if (check) {
      check_ = [this, inner = std::move(check)] { run_check(inner); };
    }
  }

 private:
  void refuse_reentry() const {
    if (checking() == this) {
      throw std::logic_error("the learner is in the middle of a call that was interrupted");
    }
  }

  void run_check(const CallScope::Check& check) const {
    struct Restore {
      const Guard* previous;
      ~Restore() { checking() = previous; }
    };
    const Restore restore{std::exchange(checking(), this)};
    check();
  }

  static const Guard*& checking() {
    thread_local const Guard* guard = nullptr;
    return guard;
  }

  mutable std::shared_mutex mutex_;
  mutable std::mutex turnstile_;  // A waiting writer holds it, so readers cannot starve it.
  CallScope::Check check_;
};

}  // namespace annr::detail
