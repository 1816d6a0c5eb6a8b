#include "register.h"

namespace annr::bindings {

void register_export(pybind11::module_& /*module*/) {}

}  // namespace annr::bindings
