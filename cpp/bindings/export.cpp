#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <cerrno>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "calls.h"
#include "export/export_table.h"
#include "register.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

auto export_fitted(const detail::Fitted& fitted, const std::filesystem::path& path,
                   std::vector<double> tolerance, std::vector<std::string> axes,
                   std::vector<std::string> outputs, std::vector<std::string> labels) {
  const TableOptions options{std::move(tolerance), std::move(axes), std::move(outputs),
                             std::move(labels)};
  try {
    const TableReport report =
        interruptible([&] { return detail::export_fitted(fitted, path, options); });
    return std::tuple(report.departure, report.error, report.size);
  } catch (const std::filesystem::filesystem_error& error) {
    const py::object name = py::str(py::cast(error.path1()));
    errno = error.code().default_error_condition().value();
    PyErr_SetFromErrnoWithFilenameObject(PyExc_OSError, name.ptr());
    throw py::error_already_set();
  }
}

}  // namespace

void register_export(py::module_& module) { module.def("export_table", &export_fitted); }

}  // namespace annr::bindings
