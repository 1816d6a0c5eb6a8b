#ifdef ANNR_X86_KERNELS

#include <immintrin.h>

#include "space/index/kernel_loops.h"

namespace annr::detail {
namespace {

struct Avx2 {
  static constexpr std::size_t kWidth = 4;
  using Vector = __m256d;

  static Vector all(double value) { return _mm256_set1_pd(value); }
  static Vector lane_numbers() { return _mm256_setr_pd(0, 1, 2, 3); }
  static Vector load(const double* from) { return _mm256_loadu_pd(from); }
  static Vector add(Vector a, Vector b) { return _mm256_add_pd(a, b); }
  static Vector sub(Vector a, Vector b) { return _mm256_sub_pd(a, b); }
  static Vector mul(Vector a, Vector b) { return _mm256_mul_pd(a, b); }
  static Vector div(Vector a, Vector b) { return _mm256_div_pd(a, b); }
  static Vector min(Vector a, Vector b) { return _mm256_min_pd(a, b); }
  static Vector max(Vector a, Vector b) { return _mm256_max_pd(a, b); }
  static Vector if_less(Vector a, Vector b, Vector yes, Vector no) {
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
  }

  static double lowest(Vector values) {
    const __m128d pair =
        _mm_min_pd(_mm256_castpd256_pd128(values), _mm256_extractf128_pd(values, 1));
    return _mm_cvtsd_f64(_mm_min_sd(pair, _mm_unpackhi_pd(pair, pair)));
  }

  static std::size_t keep_less(Vector values, Vector bound, std::uint32_t first,
                               std::uint32_t* items, double* kept) {
    const auto mask =
        static_cast<unsigned>(_mm256_movemask_pd(_mm256_cmp_pd(values, bound, _CMP_LT_OQ)));
    if (mask == 0) {
      return 0;
    }
    _mm256_storeu_pd(kept, values);
    std::size_t count = 0;
    for (std::uint32_t lane = 0; lane < kWidth; ++lane) {
      items[count] = first + lane;
      kept[count] = kept[lane];
      count += (mask >> lane) & 1U;
    }
    return count;
  }
};

}  // namespace

extern const Kernels kAvx2Kernels = KernelLoops<Avx2>::table("avx2");

}  // namespace annr::detail

#endif
