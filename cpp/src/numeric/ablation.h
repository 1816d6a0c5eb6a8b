#pragma once

namespace annr::detail {

// The parts of the smooth model that the environment variable ANNR_WITHOUT can switch off in a
// build with ANNR_ABLATION, so that the benchmarks can measure what each is worth. It is read once.
enum class Part {
  Global,
  Warps,
  Power,
  Patches,
  Metric,
  Steering,
  Splits,
  Trend,
  Inner,
  Levels,
  Curve,
  Planner,
  Polynomial,
  Gaps
};

#ifdef ANNR_ABLATION
bool uses(Part part);
#else
constexpr bool uses(Part /*part*/) { return true; }
#endif

}  // namespace annr::detail
