#pragma once

namespace annr::detail {

// The parts of the smooth model that the environment variable ANNR_WITHOUT can switch off, so that
// the benchmarks can measure what each is worth. It is read once.
enum class Part {
  Global,
  Warps,
  Power,
  Patches,
  Metric,
  Steering,
  Splits,
  Trend,
  Levels,
  Curve,
  Planner
};

bool uses(Part part);

}  // namespace annr::detail
