// What Python's probabilities, statistics and sensitivities take from the core.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "calls.h"
#include "learner/probability.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

py::tuple probability_parts(const detail::Fitted& fitted, std::optional<double> below,
                            std::optional<double> above, Predictor predictor) {
  const Probability found =
      interruptible([&] { return detail::probability_of(fitted, {below, above}, predictor); });
  return py::make_tuple(found.value, found.model_error, found.sampling_error, found.lower,
                        found.upper, found.unknown, found.warnings);
}

Rows error_shape_rows(const detail::Fitted& fitted, const Rows& points, std::size_t shapes,
                      std::uint64_t seed) {
  const std::size_t count = count_points(fitted, points);
  const auto work = [&] {
    return detail::error_shapes_of(fitted, points.data(), count, shapes, seed);
  };
  return to_rows(interruptible(work), shapes);
}

}  // namespace

void register_uncertainty(py::module_& module) {
  module.def("probability", &probability_parts);
  module.def("error_shapes", &error_shape_rows);
}

}  // namespace annr::bindings
