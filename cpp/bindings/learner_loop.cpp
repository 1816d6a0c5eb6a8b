#include "learner_loop.h"

#include <pybind11/numpy.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace py = pybind11;

namespace annr::bindings {
namespace {

using Clock = std::chrono::steady_clock;

py::array_t<double> to_array(const std::vector<double>& point) {
  py::array_t<double> array(static_cast<py::ssize_t>(point.size()));
  std::copy(point.begin(), point.end(), array.mutable_data());
  return array;
}

/// Reads results of the common types. Subclasses of arrays, such as masked ones, are not plain.
class PlainReader {
 public:
  bool read(const py::object& result, std::vector<double>& numbers) const {
    if (py::isinstance<py::float_>(result)) {
      numbers.assign(1, PyFloat_AsDouble(result.ptr()));
      return true;
    }
    const bool plain = py::isinstance<py::int_>(result) || py::isinstance(result, scalar_type_) ||
                       py::type::handle_of(result).is(array_type_) || holds_floats(result);
    if (!plain) return false;
    const py::array array = py::array::ensure(result);
    if (!array || array.ndim() > 1 || array.size() == 0) return false;
    if (std::string_view("biuf").find(array.dtype().kind()) == std::string_view::npos) return false;
    const py::array_t<double, py::array::c_style | py::array::forcecast> doubles(array);
    numbers.assign(doubles.data(), doubles.data() + doubles.size());
    return true;
  }

 private:
  static bool holds_floats(const py::object& result) {
    if (!py::isinstance<py::list>(result) && !py::isinstance<py::tuple>(result)) return false;
    return std::all_of(result.begin(), result.end(),
                       [](py::handle item) { return py::isinstance<py::float_>(item); });
  }

  py::object array_type_ = py::module_::import("numpy").attr("ndarray");
  py::object scalar_type_ = py::module_::import("numpy").attr("generic");
};

class Loop {
 public:
  Loop(Learner& learner, std::size_t count, std::optional<double> tol, double seconds)
      : learner_(learner), remaining_(count), tol_(tol), seconds_(seconds) {}

  py::object run(const py::object& f) {
    while (advance()) {
      py::object result;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        result = f(to_array(point_));
      } catch (py::error_already_set& error) {
        if (!error.matches(PyExc_Exception)) throw;
        if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
        return py::make_tuple(to_array(point_), py::none(), error.value());
      }
      if (!reader_.read(result, value_) || !is_valid()) {
        return py::make_tuple(to_array(point_), result, py::none());
      }
    }
    return py::none();
  }

  void withdraw() {
    const py::gil_scoped_release release;
    try {
      learner_.withdraw(point_);
    } catch (const std::invalid_argument&) {
      return;  // Someone else has told or withdrawn it.
    }
  }

 private:
  /// Tells the last value and asks for the next point, in one spell without the GIL.
  bool advance() {
    const py::gil_scoped_release release;
    if (point_.empty()) {
      log_ = learner_.options().log;
      outputs_ = learner_.outputs();
    } else {
      learner_.tell(point_.data(), value_.data(), 1, value_.size());
      point_.clear();
      outputs_ = value_.size();
      const std::chrono::duration<double> elapsed = Clock::now() - start_;
      if (--remaining_ == 0 || elapsed.count() >= seconds_) return false;
      if (tol_ && learner_.max_score() < *tol_) return false;
    }
    point_ = learner_.ask();
    return true;
  }

  bool is_valid() const {
    if (outputs_ != 0 && value_.size() != outputs_) return false;
    return std::all_of(value_.begin(), value_.end(), [this](double number) {
      return std::isfinite(number) || (log_ && number < 0);
    });
  }

  Learner& learner_;
  std::size_t remaining_;
  std::optional<double> tol_;
  double seconds_;
  Clock::time_point start_ = Clock::now();
  PlainReader reader_;
  bool log_ = false;
  std::size_t outputs_ = 0;
  std::vector<double> point_;  // The pending point, if there is one.
  std::vector<double> value_;
};

}  // namespace

py::object run_while_plain(Learner& learner, const py::object& f, std::size_t count,
                           std::optional<double> tol, double seconds) {
  if (count == 0) return py::none();
  Loop loop(learner, count, tol, seconds);
  try {
    return loop.run(f);
  } catch (const std::exception&) {
    loop.withdraw();
    throw;
  }
}

}  // namespace annr::bindings
