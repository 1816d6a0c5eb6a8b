#ifdef ANNR_X86_KERNELS

#if defined(__GNUC__) && !defined(__clang__)
// GCC 12 warns about the deliberately undefined vectors inside its own intrinsics.
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include <immintrin.h>

#include "space/index/kernel_loops.h"

namespace annr::detail {
namespace {

struct Avx512 {
  static constexpr std::size_t kWidth = 8;
  using Vector = __m512d;

  static Vector all(double value) { return _mm512_set1_pd(value); }
  static Vector lane_numbers() { return _mm512_setr_pd(0, 1, 2, 3, 4, 5, 6, 7); }
  static Vector load(const double* from) { return _mm512_loadu_pd(from); }
  static Vector add(Vector a, Vector b) { return _mm512_add_pd(a, b); }
  static Vector sub(Vector a, Vector b) { return _mm512_sub_pd(a, b); }
  static Vector mul(Vector a, Vector b) { return _mm512_mul_pd(a, b); }
  static Vector div(Vector a, Vector b) { return _mm512_div_pd(a, b); }
  static Vector min(Vector a, Vector b) { return _mm512_min_pd(a, b); }
  static Vector max(Vector a, Vector b) { return _mm512_max_pd(a, b); }
  static Vector if_less(Vector a, Vector b, Vector yes, Vector no) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
  }
  static double lowest(Vector values) { return _mm512_reduce_min_pd(values); }

  static std::size_t keep_less(Vector values, Vector bound, std::uint32_t first,
                               std::uint32_t* items, double* kept) {
    const __mmask8 mask = _mm512_cmp_pd_mask(values, bound, _CMP_LT_OQ);
    const __m256i numbers = _mm256_add_epi32(_mm256_set1_epi32(static_cast<int>(first)),
                                             _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    const __m512i packed = _mm512_maskz_compress_epi32(mask, _mm512_castsi256_si512(numbers));
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(items), _mm512_castsi512_si256(packed));
    _mm512_storeu_pd(kept, _mm512_maskz_compress_pd(mask, values));
    return static_cast<std::size_t>(_mm_popcnt_u32(mask));
  }
};

}  // namespace

extern const Kernels kAvx512Kernels = KernelLoops<Avx512>::table("avx512");

}  // namespace annr::detail

#endif
