// A learner's models at one moment: what every prediction in Python comes from.

#include "learner/fitted.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "calls.h"

namespace py = pybind11;

namespace annr::bindings {
namespace {

using detail::Fitted;

Rows predict_rows(const Fitted& fitted, const Rows& points, Fitted::Kind kind) {
  const std::size_t count = count_points(fitted, points);
  Rows values({count, fitted.outputs()});
  double* const room = values.mutable_data();
  interruptible([&] { fitted.predict(points.data(), count, room, nullptr, kind); });
  return values;
}

std::pair<Rows, Rows> predict_with_deviations(const Fitted& fitted, const Rows& points,
                                              Fitted::Kind kind) {
  const std::size_t count = count_points(fitted, points);
  Rows values({count, fitted.outputs()});
  Rows deviations({count, fitted.outputs()});
  double* const value_room = values.mutable_data();
  double* const deviation_room = deviations.mutable_data();
  interruptible([&] { fitted.predict(points.data(), count, value_room, deviation_room, kind); });
  return {values, deviations};
}

Rows gradient_rows(const Fitted& fitted, const Rows& points, Fitted::Kind kind) {
  const std::size_t count = count_points(fitted, points);
  Rows gradients({count, fitted.outputs(), fitted.dimension()});
  double* const room = gradients.mutable_data();
  interruptible([&] { fitted.gradient(points.data(), count, room, kind); });
  return gradients;
}

Rows feasible_rows(const Fitted& fitted, const Rows& points) {
  const std::size_t count = count_points(fitted, points);
  return to_vector(interruptible([&] { return fitted.feasible(points.data(), count); }));
}

std::vector<bool> relative_flags(const Fitted& fitted) {
  std::vector<bool> flags(fitted.outputs());
  for (std::size_t output = 0; output < flags.size(); ++output) {
    flags[output] = fitted.snapshot().encoding().is_relative(fitted.source_of(output));
  }
  return flags;
}

bool is_noisy(const Fitted& fitted) {
  const detail::Samples& samples = fitted.snapshot().samples();
  for (std::size_t output = 0; output < fitted.outputs(); ++output) {
    for (std::size_t row = 0; row < samples.size(); ++row) {
      if (!samples.is_exact(row, fitted.source_of(output))) return true;
    }
  }
  return false;
}

Rows told_deviations(const Fitted& fitted) {
  const detail::Snapshot& snapshot = fitted.snapshot();
  const std::vector<double> all =
      snapshot.encoding().told_deviations(snapshot.samples(), snapshot.values());
  const std::size_t width = fitted.outputs();
  std::vector<double> kept(snapshot.samples().size() * width);
  for (std::size_t i = 0; i < kept.size(); ++i) {
    kept[i] = all[i / width * snapshot.samples().outputs + fitted.source_of(i % width)];
  }
  return to_rows(kept, std::max<std::size_t>(1, width));
}

}  // namespace

void register_fitted(py::module_& module) {
  py::class_<Fitted>(module, "Fitted")
      .def("select", &Fitted::select)
      .def("subset", &Fitted::subset, WithoutGil())
      .def("predict", &predict_rows)
      .def("predict_with_deviations", &predict_with_deviations)
      .def("gradient", &gradient_rows)
      .def("feasible", &feasible_rows)
      .def("estimate_error",
           [](const Fitted& fitted, Fitted::Kind kind) {
             return interruptible([&] { return fitted.estimate_error(kind); });
           })
      .def("noise",
           [](const Fitted& fitted) { return interruptible([&] { return fitted.noise(); }); })
      .def("relative", &relative_flags)
      .def("is_noisy", &is_noisy)
      .def("deviations", &told_deviations)
      .def("repeats", [](const Fitted& fitted) { return fitted.snapshot().samples().repeats; })
      .def("outputs", &Fitted::outputs)
      .def("known_count", [](const Fitted& fitted) { return fitted.snapshot().samples().size(); })
      .def("points",
           [](const Fitted& fitted) {
             return to_rows(fitted.snapshot().points(), fitted.dimension());
           })
      .def("values",
           [](const Fitted& fitted) {
             return to_rows(fitted.values(), std::max<std::size_t>(1, fitted.outputs()));
           })
      .def("failed", [](const Fitted& fitted) {
        return to_rows(fitted.snapshot().failed(), fitted.dimension());
      });
}

}  // namespace annr::bindings
