#include "kernels/loops.h"

#include "numeric/instructions.h"

namespace annr::detail {
namespace {

const Loops& fastest() {
#ifdef ANNR_X86_KERNELS
  if (widest_instructions() == Instructions::Avx512) {
    return kAvx512Loops;
  }
  if (widest_instructions() == Instructions::Avx2) {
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
