#pragma once

#include <pybind11/pybind11.h>

namespace annr::bindings {

void register_domain(pybind11::module_& module);
void register_learner(pybind11::module_& module);
void register_running(pybind11::module_& module);

}  // namespace annr::bindings
