#pragma once

#include <cstddef>
#include <functional>

namespace annr::detail {

// The cores that this process may use.
std::size_t available_cores();

// Runs loops on several threads and lets the user interrupt them. Threads live for one loop only,
// so none spins while f runs and none is missing after a fork.
class Workers {
 public:
  // Handles the items [begin, end). `worker` is below threads() and picks scratch space.
  using Task = std::function<void(std::size_t begin, std::size_t end, std::size_t worker)>;

  explicit Workers(std::size_t threads) : threads_(threads) {}

  std::size_t threads() const { return threads_; }

  // Covers [0, count) with calls of `task`. The rough cost of one item sets the size of a chunk,
  // and keeps small loops on the calling thread. Rethrows what a task or the interrupt check threw.
  void for_each(std::size_t count, double microseconds_each, const Task& task) const;

  // Runs the interrupt check, which may throw. For the calling thread, not for tasks.
  void poll() const {
    if (check_) {
      check_();
    }
  }

  void set_interrupt_check(std::function<void()> check) { check_ = std::move(check); }

 private:
  std::size_t threads_;
  std::function<void()> check_;
};

}  // namespace annr::detail
