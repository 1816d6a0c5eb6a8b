#ifdef ANNR_X86_KERNELS

#include <immintrin.h>

#include "kernels/covariance_loops.h"

namespace annr::detail {
namespace {

struct Pack {
  static constexpr std::size_t kTileBlocks = 3;
  static constexpr std::size_t kTileColumns = 8;

  Pack() = default;
  explicit Pack(double value) : lanes(_mm512_set1_pd(value)) {}
  explicit Pack(__m512d all) : lanes(all) {}

  static Pack load(const double* from) { return Pack(_mm512_loadu_pd(from)); }
  void store(double* to) const { _mm512_storeu_pd(to, lanes); }
  static double root(double x) { return _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set_sd(x))); }

  __m512d lanes;
};

// The unmasked forms make GCC 12 warn of an uninitialised register.
constexpr __mmask8 kAll = 0xff;

Pack operator+(const Pack& a, const Pack& b) { return Pack(_mm512_add_pd(a.lanes, b.lanes)); }
Pack operator-(const Pack& a, const Pack& b) { return Pack(_mm512_sub_pd(a.lanes, b.lanes)); }
Pack operator*(const Pack& a, const Pack& b) { return Pack(_mm512_mul_pd(a.lanes, b.lanes)); }
Pack operator/(const Pack& a, const Pack& b) { return Pack(_mm512_div_pd(a.lanes, b.lanes)); }
Pack min(const Pack& a, const Pack& b) { return Pack(_mm512_maskz_min_pd(kAll, a.lanes, b.lanes)); }
Pack max(const Pack& a, const Pack& b) { return Pack(_mm512_maskz_max_pd(kAll, a.lanes, b.lanes)); }
Pack sqrt(const Pack& a) { return Pack(_mm512_maskz_sqrt_pd(kAll, a.lanes)); }
Pack fused(const Pack& a, const Pack& b, const Pack& c) {
  return Pack(_mm512_fmadd_pd(a.lanes, b.lanes, c.lanes));
}
Pack mul_add(const Pack& a, const Pack& b, const Pack& c) { return fused(a, b, c); }

}  // namespace

const Loops kAvx512Loops = CovarianceLoops<Pack>::table();

}  // namespace annr::detail

#endif
