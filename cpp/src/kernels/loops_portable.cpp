#include <cmath>

#include "kernels/covariance_loops.h"

namespace annr::detail {
namespace {

struct Pack {
  static constexpr std::size_t kTileBlocks = 1;
  static constexpr std::size_t kTileColumns = 4;

  Pack() = default;
  explicit Pack(double value) : lanes{value, value, value, value, value, value, value, value} {}

  template <class Lane>
  static Pack each(Lane lane) {
    Pack result;
    for (std::size_t i = 0; i < kBlock; ++i) {
      result.lanes[i] = lane(i);
    }
    return result;
  }

  static Pack load(const double* from) {
    return each([&](std::size_t i) { return from[i]; });
  }
  void store(double* to) const {
    for (std::size_t i = 0; i < kBlock; ++i) {
      to[i] = lanes[i];
    }
  }
  static double root(double x) { return std::sqrt(x); }
  double operator[](std::size_t i) const { return lanes[i]; }

  double lanes[kBlock];
};

Pack operator+(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] + b[i]; });
}
Pack operator-(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] - b[i]; });
}
Pack operator*(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] * b[i]; });
}
Pack operator/(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] / b[i]; });
}
Pack min(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] < b[i] ? a[i] : b[i]; });
}
Pack max(const Pack& a, const Pack& b) {
  return Pack::each([&](std::size_t i) { return a[i] > b[i] ? a[i] : b[i]; });
}
Pack sqrt(const Pack& a) {
  return Pack::each([&](std::size_t i) { return std::sqrt(a[i]); });
}
Pack fused(const Pack& a, const Pack& b, const Pack& c) {
  return Pack::each([&](std::size_t i) { return std::fma(a[i], b[i], c[i]); });
}

// Without the instruction, std::fma is far too slow for anything that can do without it.
Pack mul_add(const Pack& a, const Pack& b, const Pack& c) {
#if defined(FP_FAST_FMA) || defined(__aarch64__) || defined(_M_ARM64)
  return fused(a, b, c);
#else
  return a * b + c;
#endif
}

}  // namespace

const Loops kPortableLoops = CovarianceLoops<Pack>::table();

}  // namespace annr::detail
