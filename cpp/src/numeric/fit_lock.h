#pragma once

#include <chrono>
#include <mutex>
#include <stdexcept>

#include "numeric/call_scope.h"

namespace annr::detail {

// A mutex for fitting on first use. A thread that waits for it can be interrupted, and an interrupt
// check that asks for the fit which it interrupted gets an error instead of a deadlock.
class FitLock {
 public:
  void lock() {
    while (!mutex_.try_lock_until(std::chrono::system_clock::now() + kPatience)) {
      CallScope::poll();
    }
    if (held_) {
      mutex_.unlock();
      throw std::logic_error("the model is in the middle of a fit that was interrupted");
    }
    held_ = true;
  }

  void unlock() {
    held_ = false;
    mutex_.unlock();
  }

 private:
  static constexpr std::chrono::milliseconds kPatience{20};

  std::recursive_timed_mutex mutex_;
  bool held_ = false;
};

}  // namespace annr::detail
