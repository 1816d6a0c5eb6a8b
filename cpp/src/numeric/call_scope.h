#pragma once

#include <annr/export.h>

#include <cfenv>
#include <functional>
#include <optional>

namespace annr::detail {

// A call from the host into the library, on this thread. While it lasts, floating-point exceptions
// do not trap, since the library computes with infinities and NaN on purpose.
// Each thread needs its own. Scopes may nest.
class ANNR_EXPORT CallScope {
 public:
  using Check = std::function<void()>;

  // `check` outlives the scope. Without one, that of the enclosing scope stays in force.
  explicit CallScope(const Check* check = nullptr);
  CallScope(const CallScope&) = delete;
  CallScope& operator=(const CallScope&) = delete;
  ~CallScope();

  // Runs this thread's interrupt check, which may throw. It does nothing on a worker thread.
  static void poll();

 private:
  friend class HostScope;

  const CallScope* outer_;
  const Check* check_;
  std::optional<std::fenv_t> saved_;  // Empty if nothing trapped.
  const std::fenv_t* host_ = nullptr;
};

// A call from the library back to the host's code, which runs with the host's own traps.
class HostScope {
 public:
  HostScope();
  HostScope(const HostScope&) = delete;
  HostScope& operator=(const HostScope&) = delete;
  ~HostScope();

 private:
  const CallScope* outer_;
};

}  // namespace annr::detail
