#pragma once

namespace annr::detail {

// The instruction sets that the vector loops are compiled for. Each includes those before it.
enum class Instructions { Portable, Avx2, Avx512 };

struct ProcessorFeatures {
  bool avx2 = false;
  bool fma = false;
  bool avx512 = false;
};

// Virtual machines offer any mixture of features, and both wide sets fuse multiplications.
constexpr Instructions widest_instructions(const ProcessorFeatures& features) {
  if (!features.avx2 || !features.fma) {
    return Instructions::Portable;
  }
  return features.avx512 ? Instructions::Avx512 : Instructions::Avx2;
}

// Those of this processor.
Instructions widest_instructions();

}  // namespace annr::detail
