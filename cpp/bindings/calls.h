#pragma once

// What the bindings of learners and of their models share.

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <vector>

#include "gil.h"
#include "numeric/call_scope.h"
#include "register.h"

namespace annr::bindings {

template <class Call>
auto without_gil(const Call& call) {
  const ReleaseGil release;
  return call();
}

/// Runs Python's signal handlers; seldom, since the GIL can take milliseconds to get.
inline void check_signals() {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kInterval{50};
  thread_local Clock::time_point last_check;
  const Clock::time_point now = Clock::now();
  if (now - last_check < kInterval) return;
  last_check = now;
  const AcquireGil acquire;
  if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
}

inline Rows to_rows(const std::vector<double>& numbers, std::size_t width) {
  Rows rows({numbers.size() / width, width});
  std::copy(numbers.begin(), numbers.end(), rows.mutable_data());
  return rows;
}

inline Rows to_vector(const std::vector<double>& numbers) {
  return Rows(static_cast<pybind11::ssize_t>(numbers.size()), numbers.data());
}

template <class Source>
std::size_t count_points(const Source& source, const Rows& points) {
  if (points.ndim() != 2 || static_cast<std::size_t>(points.shape(1)) != source.dimension()) {
    throw std::invalid_argument("points must have one column for each dimension");
  }
  return static_cast<std::size_t>(points.shape(0));
}

/// Runs `call` without the GIL, and so that Ctrl-C can end it. A learner's own calls are so anyway.
template <class Call>
auto interruptible(const Call& call) {
  const ReleaseGil release;
  const detail::CallScope::Check check = check_signals;
  const detail::CallScope scope(&check);
  return call();
}

}  // namespace annr::bindings
