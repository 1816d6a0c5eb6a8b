#include "learner_loop.h"

#include <pybind11/numpy.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <stdexcept>
#include <vector>

#include "plain_values.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

using Clock = std::chrono::steady_clock;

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
      if (!read_plain_values(result, rows_, values_) || !is_valid()) {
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
