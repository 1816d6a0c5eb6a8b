#pragma once

#include <cstddef>
#include <functional>

#include "numeric/call_scope.h"

namespace annr::detail {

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

  // Runs the calling thread's interrupt check, which may throw.
  void poll() const { CallScope::poll(); }  // NOLINT(*-convert-member-functions-to-static)

 private:
  std::size_t threads_;
};

}  // namespace annr::detail
