#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace annr::detail {

// A set of well-mixed keys that is emptied and refilled without allocating.
class KeySet {
 public:
  void clear() {
    // Shrinking keeps one huge cell from making every later clear() slow.
    const bool sparse = slots_.size() > kMinSlots && count_ * kSparse < slots_.size();
    slots_.assign(sparse ? slots_.size() / 2 : slots_.size(), 0);
    count_ = 0;
  }

  // Returns whether the key is new.
  bool insert(std::uint64_t key) {
    if (2 * count_ >= slots_.size()) {
      grow();
    }
    const bool is_new = place(key | 1U);
    count_ += is_new ? 1 : 0;
    return is_new;
  }

 private:
  static constexpr std::size_t kMinSlots = 64;
  static constexpr std::size_t kSparse = 16;  // So a halved table is still far from having to grow.

  bool place(std::uint64_t key) {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = static_cast<std::size_t>(key >> 32U) & mask;
    while (slots_[slot] != 0 && slots_[slot] != key) {
      slot = (slot + 1) & mask;
    }
    const bool is_new = slots_[slot] == 0;
    slots_[slot] = key;
    return is_new;
  }

  void grow() {
    spare_.assign(2 * slots_.size(), 0);
    spare_.swap(slots_);
    for (const std::uint64_t key : spare_) {
      if (key != 0) {
        place(key);
      }
    }
  }

  std::vector<std::uint64_t> slots_ = std::vector<std::uint64_t>(kMinSlots);
  std::vector<std::uint64_t> spare_;
  std::size_t count_ = 0;
};

}  // namespace annr::detail
