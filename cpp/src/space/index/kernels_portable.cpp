#include <array>

#include "space/index/kernel_loops.h"

namespace annr::detail {
namespace {

// Plain loops over a few lanes, which compilers turn into SSE2 or NEON.
struct Portable {
  static constexpr std::size_t kWidth = 4;
  using Vector = std::array<double, kWidth>;

  template <class Lane>
  static Vector each(Lane lane) {
    return {lane(0), lane(1), lane(2), lane(3)};
  }

  static Vector all(double value) { return {value, value, value, value}; }
  static Vector lane_numbers() { return {0, 1, 2, 3}; }
  static Vector load(const double* from) { return {from[0], from[1], from[2], from[3]}; }
  static Vector add(const Vector& a, const Vector& b) {
    return each([&](std::size_t i) { return a[i] + b[i]; });
  }
  static Vector sub(const Vector& a, const Vector& b) {
    return each([&](std::size_t i) { return a[i] - b[i]; });
  }
  static Vector mul(const Vector& a, const Vector& b) {
    return each([&](std::size_t i) { return a[i] * b[i]; });
  }
  static Vector div(const Vector& a, const Vector& b) {
    return each([&](std::size_t i) { return a[i] / b[i]; });
  }
  static Vector if_less(const Vector& a, const Vector& b, const Vector& yes, const Vector& no) {
    return each([&](std::size_t i) { return a[i] < b[i] ? yes[i] : no[i]; });
  }
  static Vector min(const Vector& a, const Vector& b) { return if_less(a, b, a, b); }
  static Vector max(const Vector& a, const Vector& b) { return if_less(b, a, a, b); }

  static double lowest(const Vector& values) {
    const Vector pairs = min(values, {values[2], values[3], values[0], values[1]});
    return pairs[0] < pairs[1] ? pairs[0] : pairs[1];
  }

  static std::size_t keep_less(const Vector& values, const Vector& bound, std::uint32_t first,
                               std::uint32_t* items, double* kept) {
    std::size_t count = 0;
    for (std::uint32_t lane = 0; lane < kWidth; ++lane) {
      items[count] = first + lane;
      kept[count] = values[lane];
      count += values[lane] < bound[lane] ? 1 : 0;
    }
    return count;
  }
};

}  // namespace

extern const Kernels kPortableKernels = KernelLoops<Portable>::table("portable");

}  // namespace annr::detail
