#pragma once

#include <functional>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <utility>

namespace annr::detail {

// A learner's lock. The interrupt check runs while it is held and may call back into the learner,
// as a signal handler that saves a model does; such calls may read, but not change anything.
class Guard {
 public:
  std::shared_lock<std::shared_mutex> read() const {
    if (checking() == this) {
      return {};
    }
    const std::lock_guard turn(turnstile_);
    return std::shared_lock(mutex_);
  }

  std::unique_lock<std::shared_mutex> write() const {
    refuse_reentry();
    const std::lock_guard turn(turnstile_);
    return std::unique_lock(mutex_);
  }

  void refuse_reentry() const {
    if (checking() == this) {
      throw std::logic_error("the learner is in the middle of a call that was interrupted");
    }
  }

  void run_check(const std::function<void()>& check) const {
    struct Restore {
      const Guard* previous;
      ~Restore() { checking() = previous; }
    };
    const Restore restore{std::exchange(checking(), this)};
    check();
  }

 private:
  static const Guard*& checking() {
    thread_local const Guard* guard = nullptr;
    return guard;
  }

  mutable std::shared_mutex mutex_;
  mutable std::mutex turnstile_;  // A waiting writer holds it, so readers cannot starve it.
};

}  // namespace annr::detail
