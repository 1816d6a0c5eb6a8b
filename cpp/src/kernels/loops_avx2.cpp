#ifdef ANNR_X86_KERNELS

#include <immintrin.h>

#include "kernels/covariance_loops.h"

namespace annr::detail {
namespace {

struct Pack {
  static constexpr std::size_t kTileBlocks = 1;
  static constexpr std::size_t kTileColumns = 4;

  Pack() = default;
  explicit Pack(double value) : front(_mm256_set1_pd(value)), back(front) {}
  Pack(__m256d first, __m256d second) : front(first), back(second) {}

  static Pack load(const double* from) {
    return {_mm256_loadu_pd(from), _mm256_loadu_pd(from + 4)};
  }
  void store(double* to) const {
    _mm256_storeu_pd(to, front);
    _mm256_storeu_pd(to + 4, back);
  }
  static double root(double x) { return _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set_sd(x))); }

  __m256d front;
  __m256d back;
};

#define ANNR_BOTH_HALVES(name, instruction)                              \
  Pack name(const Pack& a, const Pack& b) {                              \
    return {instruction(a.front, b.front), instruction(a.back, b.back)}; \
  }
ANNR_BOTH_HALVES(operator+, _mm256_add_pd)
ANNR_BOTH_HALVES(operator-, _mm256_sub_pd)
ANNR_BOTH_HALVES(operator*, _mm256_mul_pd)
ANNR_BOTH_HALVES(operator/, _mm256_div_pd)
ANNR_BOTH_HALVES(min, _mm256_min_pd)
ANNR_BOTH_HALVES(max, _mm256_max_pd)

Pack sqrt(const Pack& a) { return {_mm256_sqrt_pd(a.front), _mm256_sqrt_pd(a.back)}; }
Pack fused(const Pack& a, const Pack& b, const Pack& c) {
  return {_mm256_fmadd_pd(a.front, b.front, c.front), _mm256_fmadd_pd(a.back, b.back, c.back)};
}
Pack mul_add(const Pack& a, const Pack& b, const Pack& c) { return fused(a, b, c); }

}  // namespace

const Loops kAvx2Loops = CovarianceLoops<Pack>::table();

}  // namespace annr::detail

#endif
