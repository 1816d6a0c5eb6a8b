#include "kernels/loops.h"

#include <string_view>

#include "space/index/kernels.h"

namespace annr::detail {
namespace {

const Loops& fastest() {
#ifdef ANNR_X86_KERNELS
  // Every processor with AVX2 has the fused multiply-add too.
  const std::string_view instructions = kernels().name;
  if (instructions == "avx512") {
    return kAvx512Loops;
  }
  if (instructions == "avx2") {
    return kAvx2Loops;
  }
#endif
  return kPortableLoops;
}

}  // namespace

const Loops& loops() {
  static const Loops& chosen = fastest();
  return chosen;
}

}  // namespace annr::detail
