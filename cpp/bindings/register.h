#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace annr::bindings {

using Rows = pybind11::array_t<double, pybind11::array::c_style | pybind11::array::forcecast>;

void register_domain(pybind11::module_& module);
void register_export(pybind11::module_& module);
void register_fitted(pybind11::module_& module);
void register_learner(pybind11::module_& module);
void register_running(pybind11::module_& module);
void register_uncertainty(pybind11::module_& module);

}  // namespace annr::bindings
