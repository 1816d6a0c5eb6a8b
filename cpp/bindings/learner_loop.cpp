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

/// Reads results of the common types. Subclasses of arrays, such as masked ones, are not plain.
class PlainReader {
 public:
  bool read(const py::object& result, std::size_t rows, std::vector<double>& numbers) const {
    if (py::isinstance<py::float_>(result)) {
      numbers.assign(1, PyFloat_AsDouble(result.ptr()));
      return rows == 1;
    }
    const bool plain = py::type::handle_of(result).is(array_type_) ||
                       py::isinstance<py::int_>(result) || py::isinstance(result, scalar_type_) ||
                       holds_floats(result);
    if (!plain) return false;
    const py::array array = py::array::ensure(result);
    if (!array || !has_rows(array, rows)) return false;
    if (std::string_view("biuf").find(array.dtype().kind()) == std::string_view::npos) return false;
    const py::array_t<double, py::array::c_style | py::array::forcecast> doubles(array);
    numbers.assign(doubles.data(), doubles.data() + doubles.size());
    return true;
  }

 private:
  static bool has_rows(const py::array& array, std::size_t rows) {
    if (array.size() == 0 || array.ndim() > 2) return false;
    if (rows == 1 && array.ndim() < 2) return true;
    return array.ndim() > 0 && static_cast<std::size_t>(array.shape(0)) == rows;
  }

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
  Loop(Learner& learner, std::optional<std::size_t> batch_size, std::size_t count,
       std::optional<double> tol, double seconds)
      : learner_(learner),
        batch_size_(batch_size),
        remaining_(count),
        tol_(tol),
        seconds_(seconds) {}

  py::object run(const py::object& f) {
    while (advance()) {
      py::object result;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        result = f(argument());
      } catch (py::error_already_set& error) {
        if (!error.matches(PyExc_Exception)) throw;
        if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
        return py::make_tuple(argument(), py::none(), error.value());
      }
      if (!reader_.read(result, rows_, values_) || !is_valid()) {
        return py::make_tuple(argument(), result, py::none());
      }
    }
    return py::none();
  }

  void withdraw() {
    const py::gil_scoped_release release;
    try {
      learner_.withdraw(points_);
    } catch (const std::invalid_argument&) {
      return;  // Someone else has told or withdrawn them.
    }
  }

 private:
  /// Tells the last values and asks for the next points, in one spell without the GIL.
  bool advance() {
    const py::gil_scoped_release release;
    if (points_.empty()) {
      log_ = learner_.options().log;
      outputs_ = learner_.outputs();
    } else {
      outputs_ = values_.size() / rows_;
      learner_.tell(points_.data(), values_.data(), rows_, outputs_);
      points_.clear();
      remaining_ -= rows_;
      const std::chrono::duration<double> elapsed = Clock::now() - start_;
      if (remaining_ == 0 || elapsed.count() >= seconds_) return false;
      if (tol_ && learner_.max_score() < *tol_) return false;
    }
    rows_ = std::min(batch_size_.value_or(1), remaining_);
    points_ = learner_.ask(rows_);
    return true;
  }

  /// A new array each time, which f may keep or change.
  py::array_t<double> argument() const {
    const std::size_t dimension = learner_.dimension();
    py::array_t<double> array = batch_size_
                                    ? py::array_t<double>({rows_, dimension})
                                    : py::array_t<double>(static_cast<py::ssize_t>(dimension));
    std::copy(points_.begin(), points_.end(), array.mutable_data());
    return array;
  }

  bool is_valid() const {
    if (outputs_ != 0 && values_.size() != rows_ * outputs_) return false;
    return std::all_of(values_.begin(), values_.end(), [this](double number) {
      return std::isfinite(number) || (log_ && number < 0);
    });
  }

  Learner& learner_;
  std::optional<std::size_t> batch_size_;
  std::size_t remaining_;
  std::optional<double> tol_;
  double seconds_;
  Clock::time_point start_ = Clock::now();
  PlainReader reader_;
  bool log_ = false;
  std::size_t outputs_ = 0;
  std::size_t rows_ = 0;
  std::vector<double> points_;  // The pending points, if there are any.
  std::vector<double> values_;
};

}  // namespace

py::object run_while_plain(Learner& learner, const py::object& f,
                           std::optional<std::size_t> batch_size, std::size_t count,
                           std::optional<double> tol, double seconds) {
  if (count == 0 || batch_size == std::size_t{0}) return py::none();
  Loop loop(learner, batch_size, count, tol, seconds);
  try {
    return loop.run(f);
  } catch (const std::exception&) {
    loop.withdraw();
    throw;
  }
}

}  // namespace annr::bindings
