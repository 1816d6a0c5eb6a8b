#include <pybind11/pybind11.h>

#include "register.h"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of annr. Private.";
  module.attr("__version__") = ANNR_VERSION;
  annr::bindings::register_domain(module);
  annr::bindings::register_learner(module);
  annr::bindings::register_fitted(module);
  annr::bindings::register_running(module);
  annr::bindings::register_export(module);
  annr::bindings::register_uncertainty(module);
}
