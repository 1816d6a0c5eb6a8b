#include "numeric/instructions.h"

#if defined(ANNR_X86_KERNELS) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace annr::detail {
namespace {

ProcessorFeatures processor_features() {
#if defined(ANNR_X86_KERNELS) && defined(_MSC_VER)
  // The processor must have the instructions, and the system must save their registers.
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto has = [](int word, int bit) { return (word & (1 << bit)) != 0; };
  const auto saved = has(basic[2], 27) ? _xgetbv(0) : 0;
  return {has(extended[1], 5) && (saved & 0x06) == 0x06, has(basic[2], 12),
          has(extended[1], 16) && (saved & 0xe6) == 0xe6};
#elif defined(ANNR_X86_KERNELS)
  return {static_cast<bool>(__builtin_cpu_supports("avx2")),
          static_cast<bool>(__builtin_cpu_supports("fma")),
          static_cast<bool>(__builtin_cpu_supports("avx512f"))};
#else
  return {};
#endif
}

}  // namespace

Instructions widest_instructions() {
  static const Instructions widest = widest_instructions(processor_features());
  return widest;
}

}  // namespace annr::detail
