#pragma once

#include <annr/learner.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <optional>

namespace annr::bindings {

/// The serial ask-evaluate-tell loop for a Python function, free of the interpreter's overhead.
///
/// `f` is vectorized if there is a `batch_size`. Returns None after `count` evaluations, after
/// `seconds`, or once the score is below `tol`. It deals only in plain, valid numbers: on anything
/// else it returns `(points, result, exception)` for Python to judge, and those points stay
/// pending.
pybind11::object run_while_plain(Learner& learner, const pybind11::object& f,
                                 std::optional<std::size_t> batch_size, std::size_t count,
                                 std::optional<double> tol, double seconds);

}  // namespace annr::bindings
