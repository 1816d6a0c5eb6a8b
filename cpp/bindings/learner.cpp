#include <annr/learner.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <map>
#include <memory>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "calls.h"
#include "learner/access.h"
#include "learner/guard.h"
#include "learner/points.h"
#include "learner/state.h"
#include "numeric/dimension.h"
#include "plain_values.h"
#include "register.h"

namespace py = pybind11;

// The learner takes locks, and its interrupt check takes the GIL under them. So no function here
// may enter it while holding the GIL.
namespace annr::bindings {
namespace {

std::vector<double> flat_points(const Learner& learner, const Rows& points) {
  return {points.data(), points.data() + count_points(learner, points) * learner.dimension()};
}

/// Binds a member that takes a flat vector of points.
template <void (Learner::*Member)(const std::vector<double>&)>
void pass_points(Learner& learner, const Rows& points) {
  const std::vector<double> numbers = flat_points(learner, points);
  without_gil([&] { (learner.*Member)(numbers); });
}

/// Binds a member that returns a flat vector of points.
template <std::vector<double> (Learner::*Member)() const>
Rows fetch_points(const Learner& learner) {
  return to_rows(without_gil([&] { return (learner.*Member)(); }), learner.dimension());
}

std::unique_ptr<Learner> make_learner(const Domain& domain, const Options& options) {
  const ReleaseGil release;
  auto learner = std::make_unique<Learner>(domain, options);
  learner->set_interrupt_check(check_signals);
  return learner;
}

Rows ask(Learner& learner, std::size_t count) {
  return to_rows(without_gil([&] { return learner.ask(count); }), learner.dimension());
}

Rows ask_among(Learner& learner, std::size_t count, const Rows& candidates) {
  const std::size_t rows = count_points(learner, candidates);
  return to_rows(without_gil([&] { return learner.ask_among(count, candidates.data(), rows); }),
                 learner.dimension());
}

void tell(Learner& learner, const Rows& points, const Rows& values) {
  const std::size_t count = count_points(learner, points);
  if (values.ndim() != 2 || values.shape(0) != points.shape(0)) {
    throw std::invalid_argument("values must have one row for each point");
  }
  const auto outputs = static_cast<std::size_t>(values.shape(1));
  without_gil([&] { learner.tell(points.data(), values.data(), count, outputs); });
}

/// Tells what needs no checks in Python, and returns false for anything else.
bool tell_if_plain(Learner& learner, py::handle points, py::handle values) {
  std::vector<double> coordinates;
  std::vector<double> numbers;
  const std::size_t count = read_plain_points(points, learner.dimension(), coordinates);
  if (count == 0 || !read_plain_values(values, count, numbers)) return false;
  without_gil([&] { learner.tell(coordinates, numbers); });
  return true;
}

/// Whether it is an array of no subclass, such as a masked one.
bool is_bare_array(py::handle given) {
  return std::string_view(Py_TYPE(given.ptr())->tp_name) == "numpy.ndarray";
}

/// Reads one point that needs no checks in Python: `dimension` floats, or in 1-D a bare one.
bool read_one_point(py::handle given, std::size_t dimension, detail::Coordinates& point) {
  if (dimension == 1) {
    const bool is_float = PyFloat_Check(given.ptr());
    point[0] = is_float ? PyFloat_AS_DOUBLE(given.ptr()) : 0;
    return is_float;
  }
  if (PyList_CheckExact(given.ptr()) || PyTuple_CheckExact(given.ptr())) {
    if (py::len(given) != dimension) return false;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      PyObject* const item = PySequence_Fast_ITEMS(given.ptr())[axis];
      if (!PyFloat_Check(item)) return false;
      point[axis] = PyFloat_AS_DOUBLE(item);
    }
    return true;
  }
  if (!is_bare_array(given) || !py::isinstance<Rows>(given)) return false;
  const auto array = py::reinterpret_borrow<Rows>(given);
  if (array.ndim() != 1 || static_cast<std::size_t>(array.size()) != dimension) return false;
  std::copy_n(array.data(), dimension, point.data());
  return true;
}

/// For each axis that some of the points lie far outside, the first such coordinate.
std::map<std::size_t, double> far_coordinates(const Learner& learner, const double* points,
                                              std::size_t count) {
  const std::vector<Axis>& axes = learner.domain().axes();
  std::map<std::size_t, double> found;
  for (const double* point = points; point < points + count * axes.size(); point += axes.size()) {
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      if (detail::is_far_outside(axes[axis], point[axis])) found.emplace(axis, point[axis]);
    }
  }
  return found;
}

std::map<std::size_t, double> far_outside(const Learner& learner, const Rows& points) {
  return far_coordinates(learner, points.data(), count_points(learner, points));
}

/// The outputs at such a point; None for any other argument, far outside an axis, and without data.
py::object predict_if_one(const Learner& learner, py::handle given) {
  detail::Coordinates point;
  if (!read_one_point(given, learner.dimension(), point)) return py::none();
  if (!far_coordinates(learner, point.data(), 1).empty()) return py::none();
  std::vector<double> values;
  without_gil([&] {
    values.resize(learner.outputs());
    if (!values.empty()) learner.predict(point.data(), 1, values.data());
  });
  if (values.empty()) return py::none();
  return to_vector(values);
}

std::size_t revision(const Learner& learner) {
  const auto lock = LearnerAccess::guard(learner).read();
  return LearnerAccess::state(learner).revision();
}

Rows known_values(const Learner& learner) {
  // In this order: the first value, which another thread may tell meanwhile, fixes the width.
  const std::vector<double> values = without_gil([&] { return learner.values(); });
  return to_rows(values, std::max<std::size_t>(1, without_gil([&] { return learner.outputs(); })));
}

void register_options(py::module_& module) {
  py::enum_<Strategy>(module, "Strategy")
      .value("auto", Strategy::Auto)
      .value("paper", Strategy::Paper)
      .value("uniform", Strategy::Uniform);
  py::enum_<Predictor>(module, "Predictor")
      .value("nearest", Predictor::Nearest)
      .value("linear", Predictor::Linear)
      .value("smooth", Predictor::Smooth);
  py::enum_<Search>(module, "Search")
      .value("auto", Search::Auto)
      .value("exact", Search::Exact)
      .value("walk", Search::Walk);
  py::class_<OutputOptions>(module, "OutputOptions")
      .def(py::init<>())
      .def_readwrite("noise", &OutputOptions::noise)
      .def_readwrite("estimates_noise", &OutputOptions::estimates_noise)
      .def_readwrite("relative", &OutputOptions::relative);
  py::class_<Threshold>(module, "Threshold")
      .def(py::init<double, std::size_t>())
      .def_readonly("level", &Threshold::level)
      .def_readonly("output", &Threshold::output);
  py::class_<Options>(module, "Options")
      .def(py::init<>())
      .def_readwrite("strategy", &Options::strategy)
      .def_readwrite("predictor", &Options::predictor)
      .def_readwrite("search", &Options::search)
      .def_readwrite("lam", &Options::lam)
      .def_readwrite("max_angle", &Options::max_angle)
      .def_readwrite("walk_steps", &Options::walk_steps)
      .def_readwrite("n_initial", &Options::n_initial)
      .def_readwrite("corners", &Options::corners)
      .def_readwrite("rescale", &Options::rescale)
      .def_readwrite("log", &Options::log)
      .def_readwrite("noise", &Options::noise)
      .def_readwrite("estimates_noise", &Options::estimates_noise)
      .def_readwrite("labels", &Options::labels)
      .def_readwrite("relative", &Options::relative)
      .def_readwrite("by_output", &Options::by_output)
      .def_readwrite("goal", &Options::goal)
      .def_readwrite("seed", &Options::seed)
      .def_readwrite("threads", &Options::threads);
}

}  // namespace

void register_learner(py::module_& module) {
  register_options(module);
  module.attr("IMPOSSIBLE_LOG") = detail::kImpossibleLog;
  py::register_exception<DomainExhausted>(module, "DomainExhausted", PyExc_RuntimeError).doc() =
      "Too few new points are left: on Integer axes, among the candidates, or in floating point.";
  py::class_<Learner>(module, "Learner")
      .def(py::init(&make_learner))
      .def("ask", &ask)
      .def("ask_among", &ask_among)
      .def("tell", &tell)
      .def("tell_if_plain", &tell_if_plain)
      .def("tell_failed", &pass_points<&Learner::tell_failed>)
      .def("forget", &pass_points<&Learner::forget>)
      .def("far_outside", &far_outside)
      .def("withdraw", &pass_points<&Learner::withdraw>)
      .def("reserve", &pass_points<&Learner::reserve>)
      .def("predict_if_one", &predict_if_one)
      .def("fitted", &LearnerAccess::fitted, WithoutGil())
      .def("noise", &Learner::noise, WithoutGil())
      .def("revision", &revision, WithoutGil())
      .def("points", &fetch_points<&Learner::points>)
      .def("values", &known_values)
      .def("failed", &fetch_points<&Learner::failed>)
      .def("pending", &fetch_points<&Learner::pending>)
      .def("known_count", &Learner::known_count, WithoutGil())
      .def("failed_count", &Learner::failed_count, WithoutGil())
      .def("pending_count", &Learner::pending_count, WithoutGil())
      .def("outputs", &Learner::outputs, WithoutGil())
      .def("options", &Learner::options, WithoutGil())
      .def("max_score", &Learner::max_score, WithoutGil())
      .def("lam", &Learner::lam, WithoutGil());
}

}  // namespace annr::bindings
