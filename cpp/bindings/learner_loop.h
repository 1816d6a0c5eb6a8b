#pragma once

#include <annr/learner.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <optional>

#include "learner/stopping.h"

namespace annr::bindings {

/// The serial ask-evaluate-tell loop for a Python function, free of the interpreter's overhead.
///
/// `f` is vectorized if there is a `batch_size`. The loop deals only in plain, valid numbers that
/// took less than `dear_seconds`: on anything else it returns `(points, result, exception,
/// seconds)` for Python to judge, and those points stay pending. It returns None once `stopping`
/// has a reason, or after `seconds`.
pybind11::object run_while_plain(Learner& learner, detail::Stopping& stopping,
                                 const pybind11::object& f, std::optional<std::size_t> batch_size,
                                 double seconds, double dear_seconds);

}  // namespace annr::bindings
