#include "learner_loop.h"

#include <pybind11/numpy.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <stdexcept>
#include <vector>

#include "gil.h"
#include "learner/journal.h"
#include "plain_values.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_between(Clock::time_point start, Clock::time_point end) {
  return std::chrono::duration<double>(end - start).count();
}

class Loop {
 public:
  Loop(Learner& learner, detail::Stopping& stopping, std::optional<std::size_t> batch_size)
      : learner_(learner), journal_(learner), stopping_(stopping), batch_size_(batch_size) {}

  py::object run(const py::object& f, double seconds, double dear_seconds) {
    const Clock::time_point start = Clock::now();
    if (!ask_first()) return py::none();
    while (true) {
      const Clock::time_point called = Clock::now();
      py::object result;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        result = call_python(f, argument());
      } catch (py::error_already_set& error) {
        if (!error.matches(PyExc_Exception)) throw;
        if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
        return py::make_tuple(argument(), py::none(), error.value(),
                              seconds_between(called, Clock::now()));
      }
      const Clock::time_point returned = Clock::now();
      const double took = seconds_between(called, returned);
      const Step step = took < dear_seconds && read_plain_values(result, rows_, values_)
                            ? advance(seconds_between(start, returned) < seconds)
                            : Step::Refused;
      if (step == Step::Refused) return py::make_tuple(argument(), result, py::none(), took);
      if (step == Step::Ended) return py::none();
    }
  }

  void take_back() {
    const ReleaseGil release;
    journal_.take_back(points_);
  }

 private:
  enum class Step { Asked, Ended, Refused };

  /// Tells the last values and asks for the next points, in one spell without the GIL.
  Step advance(bool has_time) {
    const std::size_t outputs = values_.size() / rows_;
    for (std::size_t row = 0; row < rows_; ++row) {
      if (!journal_.is_valid(&values_[row * outputs], outputs)) return Step::Refused;
    }
    const ReleaseGil release;
    try {
      learner_.tell(points_.data(), values_.data(), rows_, outputs);
    } catch (const std::invalid_argument&) {
      return Step::Refused;
    }
    points_.clear();
    return has_time && ask() ? Step::Asked : Step::Ended;
  }

  bool ask_first() {
    const ReleaseGil release;
    return ask();
  }

  bool ask() {
    if (stopping_.reason()) return false;
    rows_ = batch_size_ ? std::min(*batch_size_, stopping_.room()) : 1;
    points_ = learner_.ask(rows_);
    return rows_ > 0;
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

  Learner& learner_;
  detail::Journal journal_;
  detail::Stopping& stopping_;
  std::optional<std::size_t> batch_size_;
  std::size_t rows_ = 0;
  std::vector<double> points_;  // The pending points, if there are any.
  std::vector<double> values_;
};

}  // namespace

py::object run_while_plain(Learner& learner, detail::Stopping& stopping, const py::object& f,
                           std::optional<std::size_t> batch_size, double seconds,
                           double dear_seconds) {
  Loop loop(learner, stopping, batch_size);
  try {
    return loop.run(f, seconds, dear_seconds);
  } catch (const std::exception&) {
    loop.take_back();
    throw;
  }
}

}  // namespace annr::bindings
