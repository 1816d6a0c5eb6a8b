#include <annr/domain.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "gil.h"
#include "numeric/random.h"
#include "register.h"
#include "space/domain/axes.h"
#include "space/domain/distribution_axis.h"
#include "space/domain/quantile_table.h"
#include "space/domain/shape.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

// Runs `work(first, count)` without the GIL, in slices between which Ctrl-C is heard.
template <class Work>
void in_slices(std::size_t total, std::size_t slice, const Work& work) {
  for (std::size_t first = 0; first < total; first += slice) {
    if (PyErr_CheckSignals() != 0) {
      throw py::error_already_set();
    }
    const ReleaseGil release;
    work(first, std::min(slice, total - first));
  }
}

py::array_t<bool> contains(const Domain& domain, const Rows& points) {
  if (points.ndim() != 2 || static_cast<std::size_t>(points.shape(1)) != domain.dimension()) {
    throw std::invalid_argument("points must have one column for each axis");
  }
  py::array_t<bool> result(points.shape(0));
  const double* rows = points.data();
  bool* inside = result.mutable_data();
  in_slices(static_cast<std::size_t>(result.size()), 1U << 14U,
            [&](std::size_t first, std::size_t count) {
              domain.contains(rows + first * domain.dimension(), count, inside + first);
            });
  return result;
}

Rows sample(const Domain& domain, std::size_t total, std::uint64_t seed) {
  const std::size_t dimension = domain.dimension();
  Rows result({total, dimension});
  double* rows = result.mutable_data();
  // A point can cost dimension^3 operations.
  const std::size_t slice = 64 + (1U << 16U) / (dimension * dimension);
  in_slices(total, slice, [&](std::size_t first, std::size_t count) {
    const std::vector<double> points = domain.sample(count, seed ^ detail::mix(first));
    std::copy(points.begin(), points.end(), rows + first * dimension);
  });
  return result;
}

// The core calls, copies and drops the test on any thread, without the GIL.
Domain where(const Domain& domain, const py::function& test) {
  const std::shared_ptr<py::function> shared(new py::function(test), [](py::function* held) {
    const AcquireGil acquire;
    delete held;
  });
  const std::size_t dimension = domain.dimension();
  const ReleaseGil release;
  return domain.where([shared, dimension](const double* points, std::size_t count, bool* holds) {
    const AcquireGil acquire;
    const py::array_t<bool, py::array::c_style> verdicts(
        call_python(*shared, Rows({count, dimension}, points)));
    if (static_cast<std::size_t>(verdicts.size()) != count) {
      throw std::invalid_argument("where must return one boolean for each point");
    }
    std::copy_n(verdicts.data(), count, holds);
  });
}

// Binds a function of one coordinate for arrays of any shape.
template <double (*Function)(const Axis&, double)>
py::object along(const Axis& axis, const Rows& numbers) {
  return py::vectorize([&axis](double x) { return Function(axis, x); })(numbers);
}

double log_input_density(const Axis& axis, double x) {
  return axis.table ? detail::log_jacobian(axis, x) - std::log(detail::extent(axis)) +
                          std::log(detail::position_slope(axis, x))
                    : 0;
}

Axis tabulated(const py::function& at_scores, double lower, double upper) {
  const auto quantiles = [&](const std::vector<double>& scores) {
    return at_scores(scores).cast<std::vector<double>>();
  };
  return detail::distribution_axis(detail::tabulate(quantiles), lower, upper);
}

Axis from_table(double lower, double upper, std::vector<double> scores,
                std::vector<double> quantiles) {
  return {Axis::Kind::Distribution, lower, upper,
          std::make_shared<const detail::QuantileTable>(std::move(scores), std::move(quantiles))};
}

py::tuple to_table(const Axis& axis) {
  if (!axis.table) {
    throw std::invalid_argument("only a distribution has a table");
  }
  return py::make_tuple(axis.lower, axis.upper, axis.table->scores(), axis.table->quantiles());
}

void register_axis(py::module_& module) {
  py::enum_<Axis::Kind>(module, "AxisKind")
      .value("linear", Axis::Kind::Linear)
      .value("log", Axis::Kind::Log)
      .value("periodic", Axis::Kind::Periodic)
      .value("integer", Axis::Kind::Integer)
      .value("fixed", Axis::Kind::Fixed);
  py::class_<Axis>(module, "Axis")
      .def(py::init<Axis::Kind, double, double>())
      .def_static("tabulated", &tabulated)
      .def_static("from_table", &from_table)
      .def("to_table", &to_table)
      .def("check", &detail::check_axis)
      .def("is_same", &detail::is_same_axis)
      .def("cut_tails", &detail::cut_tails)
      .def("quantile", &along<detail::quantile>)
      .def("log_density", &along<log_input_density>)
      .def("from_unit", &along<detail::from_unit>)
      .def("to_unit", &along<detail::to_unit>)
      .def("log_jacobian", &along<detail::log_jacobian>);
}

}  // namespace

void register_domain(py::module_& module) {
  using WithoutGil = py::call_guard<ReleaseGil>;
  py::register_exception<detail::UnboundedDomain>(module, "UnboundedDomain", PyExc_ValueError);
  register_axis(module);
  py::class_<Domain>(module, "Domain")
      .def_static("box", &Domain::box)
      .def_static("ball", &Domain::ball)
      .def_static("polytope", &Domain::polytope, WithoutGil())
      .def_static("product", &Domain::product)
      .def("where", &where)
      .def("intersect", &Domain::operator&, WithoutGil())
      .def("cut", &Domain::cut, WithoutGil())
      .def("lower", &Domain::lower)
      .def("upper", &Domain::upper)
      .def("volume", &Domain::volume, WithoutGil())
      .def("contains", &contains)
      .def("sample", &sample);
}

}  // namespace annr::bindings
