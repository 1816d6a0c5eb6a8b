// What runs and checkpoints need of the core: its log, its stopping rules and the fast loop.

#include <annr/learner.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "gil.h"
#include "learner/journal.h"
#include "learner/stopping.h"
#include "learner_loop.h"
#include "register.h"
#include "space/domain/comparison.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

using detail::Evaluations;
using detail::Journal;
using detail::Stopping;

std::vector<double> flat(const Rows& rows) { return {rows.data(), rows.data() + rows.size()}; }

std::vector<double> flat_points(const Journal& journal, const Rows& points) {
  if (points.ndim() != 2 || static_cast<std::size_t>(points.shape(1)) != journal.dimension()) {
    throw std::invalid_argument("points must have one column for each dimension");
  }
  return flat(points);
}

Rows as_rows(const std::vector<double>& numbers, std::size_t width) {
  return Rows({numbers.size() / width, width}, numbers.data());
}

/// The fields of Python's Evaluations.
using Tables = std::tuple<Rows, Rows, Rows, std::vector<std::string>, std::optional<Rows>>;

Tables to_tables(const Journal& journal, const Evaluations& rows) {
  const std::size_t outputs = std::max<std::size_t>(rows.outputs, 1);
  return {
      as_rows(rows.points, journal.dimension()), as_rows(rows.values, outputs),
      as_rows(rows.failed, journal.dimension()), rows.reasons,
      rows.deviations.empty() ? std::nullopt : std::optional(as_rows(rows.deviations, outputs))};
}

Evaluations told_rows(const Journal& journal, const Rows& points, const Rows& values,
                      const std::optional<Rows>& deviations) {
  Evaluations rows{0, flat_points(journal, points), flat(values)};
  if (values.ndim() != 2 || values.shape(0) != points.shape(0) ||
      (deviations && deviations->size() != values.size())) {
    throw std::invalid_argument("values and deviations must have one row for each point");
  }
  rows.outputs = static_cast<std::size_t>(values.shape(1));
  rows.deviations = deviations ? flat(*deviations) : std::vector<double>();
  return rows;
}

Evaluations from_tables(const Journal& journal, const Tables& tables) {
  const auto& [points, values, failed, reasons, deviations] = tables;
  Evaluations rows = told_rows(journal, points, values, deviations);
  rows.failed = flat_points(journal, failed);
  rows.reasons = reasons;
  return rows;
}

/// Calls `read` without the GIL, and returns the fields of Python's History.
template <class Read>
py::tuple fetch(const Journal& journal, const Read& read) {
  detail::History history;
  {
    const ReleaseGil release;
    history = read();
  }
  return py::make_tuple(to_tables(journal, history.told), to_tables(journal, history.forgotten),
                        history.position, history.starts_over);
}

std::optional<std::size_t> merge(Journal& journal, const Tables& told, const Tables& forgotten,
                                 bool has_repeats) {
  const detail::History stored{from_tables(journal, told), from_tables(journal, forgotten)};
  const ReleaseGil release;
  return journal.merge(stored, has_repeats);
}

void tell_rows(Journal& journal, const Rows& points, const Rows& values,
               const std::optional<Rows>& deviations) {
  const Evaluations rows = told_rows(journal, points, values, deviations);
  const ReleaseGil release;
  journal.tell(rows);
}

std::vector<bool> valid_rows(const Journal& journal, const Rows& values) {
  const auto outputs = static_cast<std::size_t>(values.shape(1));
  std::vector<bool> valid(static_cast<std::size_t>(values.shape(0)));
  for (std::size_t row = 0; row < valid.size(); ++row) {
    valid[row] = journal.is_valid(values.data() + row * outputs, outputs);
  }
  return valid;
}

void fail(Journal& journal, const Rows& points, std::string reason, bool provisional) {
  const std::vector<double> numbers = flat_points(journal, points);
  const ReleaseGil release;
  journal.fail(numbers, {std::move(reason), provisional});
}

void take_back(Journal& journal, const Rows& points) {
  const std::vector<double> numbers = flat_points(journal, points);
  const ReleaseGil release;
  journal.take_back(numbers);
}

void register_journal(py::module_& module) {
  py::class_<Journal>(module, "Journal")
      .def(py::init<const Learner&>(), py::keep_alive<1, 2>())
      .def("since",
           [](const Journal& journal, std::size_t position) {
             return fetch(journal, [&] { return journal.since(position); });
           })
      .def(
          "standing",
          [](const Journal& journal) { return fetch(journal, [&] { return journal.standing(); }); })
      .def("valid_rows", &valid_rows)
      .def("failure_reasons", &Journal::failure_reasons, WithoutGil())
      .def("inherit_lam", &Journal::inherit_lam, WithoutGil())
      .def("set_outputs", &Journal::set_outputs, WithoutGil())
      .def("tell", &tell_rows)
      .def("fail", &fail)
      .def("take_back", &take_back)
      .def("settled", &Journal::settled, WithoutGil())
      .def("settle", &Journal::settle, WithoutGil())
      .def("merge", &merge);
}

void register_stopping(py::module_& module) {
  py::enum_<StopReason>(module, "StopReason")
      .value("budget", StopReason::Budget)
      .value("tol", StopReason::Tol)
      .value("max_time", StopReason::MaxTime)
      .value("all_failed", StopReason::AllFailed)
      .value("exhausted", StopReason::Exhausted)
      .value("target_error", StopReason::TargetError)
      .value("rounding", StopReason::Rounding);
  py::class_<Stopping>(module, "Stopping")
      .def(py::init([](Learner& learner, std::optional<std::size_t> budget,
                       std::optional<double> tol, std::optional<double> max_time,
                       std::optional<double> target_error) {
             const ReleaseGil release;
             return Stopping(learner, {budget, tol, max_time, target_error});
           }),
           py::keep_alive<1, 2>())
      .def("reason", &Stopping::reason, WithoutGil())
      .def("is_cut_short", &Stopping::is_cut_short, WithoutGil())
      .def("room", py::overload_cast<std::size_t>(&Stopping::room, py::const_), WithoutGil())
      .def("failures_in_a_row", &Stopping::failures_in_a_row, WithoutGil())
      .def("all_failed", &Stopping::all_failed, WithoutGil())
      .def("seconds_left", &Stopping::seconds_left)
      .def("set_real_parts", &Stopping::set_real_parts)
      .def("unreachable_error", &Stopping::unreachable_error)
      .def("estimate", &Stopping::estimate);
}

}  // namespace

void register_running(py::module_& module) {
  register_journal(module);
  register_stopping(module);
  module.def("have_same_walls", &detail::have_same_walls);
  module.def("run_while_plain", &run_while_plain);
}

}  // namespace annr::bindings
