#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

// Giving up and taking the GIL in a way that is safe in daemon threads. Once the interpreter is
// exiting, Python before 3.14 ends a thread that asks for the GIL by unwinding its stack. That
// aborts the process in a destructor, as pybind11's guards have it. Here the thread sleeps until
// the process is gone, as it does in later versions.
namespace annr::bindings {

/// Makes a call of Python's C interface that may take the GIL. `call` must not throw.
template <class Call>
void unless_exiting(const Call& call) {
  struct SleepIfUnwound {
    bool returned = false;
    ~SleepIfUnwound() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } watch;
  call();
  watch.returned = true;
}

/// This thread's state while a ReleaseGil has put it aside.
inline PyThreadState*& released_state() {
  thread_local PyThreadState* state = nullptr;
  return state;
}

class ReleaseGil {
 public:
  ReleaseGil() { released_state() = PyEval_SaveThread(); }
  ReleaseGil(const ReleaseGil&) = delete;
  ReleaseGil& operator=(const ReleaseGil&) = delete;
  ~ReleaseGil() {
    unless_exiting([] { PyEval_RestoreThread(std::exchange(released_state(), nullptr)); });
  }
};

/// For any thread, whether it holds the GIL, has released it, or is one of the core's own.
class AcquireGil {
 public:
  AcquireGil() : released_(std::exchange(released_state(), nullptr)) {
    unless_exiting([this] {
      if (released_ != nullptr) {
        PyEval_RestoreThread(released_);
      } else {
        earlier_ = PyGILState_Ensure();
      }
    });
  }
  AcquireGil(const AcquireGil&) = delete;
  AcquireGil& operator=(const AcquireGil&) = delete;
  ~AcquireGil() {
    if (released_ != nullptr) {
      released_state() = PyEval_SaveThread();
    } else {
      PyGILState_Release(earlier_);
    }
  }

 private:
  PyThreadState* released_;
  PyGILState_STATE earlier_ = PyGILState_UNLOCKED;
};

/// `function(argument)`, during which Python may hand the GIL to other threads.
inline pybind11::object call_python(pybind11::handle function, pybind11::handle argument) {
  PyObject* result = nullptr;
  unless_exiting([&] { result = PyObject_CallOneArg(function.ptr(), argument.ptr()); });
  if (result == nullptr) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

using WithoutGil = pybind11::call_guard<ReleaseGil>;

}  // namespace annr::bindings
