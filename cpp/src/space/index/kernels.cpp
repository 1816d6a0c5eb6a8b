#include "space/index/kernels.h"

#include "numeric/instructions.h"
#include "space/index/kernel_loops.h"

namespace annr::detail {

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> versions{&kPortableKernels};
#ifdef ANNR_X86_KERNELS
  if (widest_instructions() >= Instructions::Avx2) {
    versions.push_back(&kAvx2Kernels);
  }
  if (widest_instructions() >= Instructions::Avx512) {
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
