#include "space/index/kernels.h"

#include "space/index/kernel_loops.h"

#if defined(ANNR_X86_KERNELS) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace annr::detail {

#ifdef ANNR_X86_KERNELS
namespace {

#ifdef _MSC_VER
// The processor must have the instructions, and the system must save their registers.
bool supports(int feature_bit, unsigned registers) {
  int info[4];
  __cpuid(info, 1);
  if ((info[2] & (1 << 27)) == 0 || (_xgetbv(0) & registers) != registers) {
    return false;
  }
  __cpuidex(info, 7, 0);
  return (info[1] & (1 << feature_bit)) != 0;
}
bool has_avx2() { return supports(5, 0x06); }
bool has_avx512() { return supports(16, 0xe6); }
#else
bool has_avx2() { return __builtin_cpu_supports("avx2"); }
bool has_avx512() { return __builtin_cpu_supports("avx512f"); }
#endif

}  // namespace
#endif

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> versions{&kPortableKernels};
#ifdef ANNR_X86_KERNELS
  if (has_avx2()) {
    versions.push_back(&kAvx2Kernels);
  }
  if (has_avx512()) {
    versions.push_back(&kAvx512Kernels);
  }
#endif
  return versions;
}

const Kernels& kernels() {
  static const Kernels& fastest = *supported_kernels().back();
  return fastest;
}

}  // namespace annr::detail
