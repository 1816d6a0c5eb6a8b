#include "plain_values.h"

#include <pybind11/gil_safe_call_once.h>
#include <pybind11/numpy.h>

#include <algorithm>
#include <string_view>

namespace py = pybind11;

namespace annr::bindings {
namespace {

struct NumpyTypes {
  py::object array = py::module_::import("numpy").attr("ndarray");
  py::object scalar = py::module_::import("numpy").attr("generic");
};

const NumpyTypes& numpy_types() {
  static py::gil_safe_call_once_and_store<NumpyTypes> types;
  return types.call_once_and_store_result([] { return NumpyTypes(); }).get_stored();
}

bool is_plain_array(py::handle data) { return py::type::handle_of(data).is(numpy_types().array); }

bool holds_floats(py::handle data) {
  if (!py::isinstance<py::list>(data) && !py::isinstance<py::tuple>(data)) {
    return false;
  }
  return std::all_of(data.begin(), data.end(),
                     [](py::handle item) { return py::isinstance<py::float_>(item); });
}

bool has_rows(const py::array& array, std::size_t rows) {
  if (array.size() == 0 || array.ndim() > 2) {
    return false;
  }
  return (rows == 1 && array.ndim() < 2) ||
         (array.ndim() > 0 && static_cast<std::size_t>(array.shape(0)) == rows);
}

bool read_reals(const py::array& array, std::vector<double>& numbers) {
  if (std::string_view("biuf").find(array.dtype().kind()) == std::string_view::npos) {
    return false;
  }
  const py::array_t<double, py::array::c_style | py::array::forcecast> doubles(array);
  numbers.assign(doubles.data(), doubles.data() + doubles.size());
  return true;
}

}  // namespace

bool read_plain_values(py::handle values, std::size_t rows, std::vector<double>& numbers) {
  if (py::isinstance<py::float_>(values)) {
    numbers.assign(1, PyFloat_AsDouble(values.ptr()));
    return rows == 1;
  }
  if (!is_plain_array(values) && !py::isinstance<py::int_>(values) &&
      !py::isinstance(values, numpy_types().scalar) && !holds_floats(values)) {
    return false;
  }
  const py::array array = py::array::ensure(values);
  return array && has_rows(array, rows) && read_reals(array, numbers);
}

std::size_t read_plain_points(py::handle points, std::size_t dimension,
                              std::vector<double>& numbers) {
  if (!is_plain_array(points)) {
    return 0;
  }
  const auto array = py::reinterpret_borrow<py::array>(points);
  const bool fits = (array.ndim() == 1 || array.ndim() == 2) &&
                    static_cast<std::size_t>(array.shape(array.ndim() - 1)) == dimension;
  return fits && read_reals(array, numbers) ? numbers.size() / dimension : 0;
}

}  // namespace annr::bindings
