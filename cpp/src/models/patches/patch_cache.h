#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "models/patches/piece.h"

namespace annr::detail::local {

// The local model around one sample.
struct Patch {
  PointId centre;
  double radius;
  double watched;  // A new sample within this distance changes it.
  Piece piece;
};

// What one thread's predictions need. They allocate nothing once it has grown.
struct Scratch {
  struct Spare {
    const void* owner = nullptr;
    std::unique_ptr<const Patch> patch;
  };

  std::vector<Neighbour> found;
  std::vector<Neighbour> witnesses;
  std::vector<Spare> spares;  // Patches that a full cache turned away; stale after any change.
};

// Keeps fitted patches, up to a number of bytes. Reading one that is there takes no lock. Const
// members may run side by side.
class PatchCache {
 public:
  explicit PatchCache(std::size_t budget) : budget_(budget) {}

  void add_slot() { slots_.emplace_back(nullptr); }

  // The result lasts until the next call with the same scratch.
  template <class Fit>
  const Patch& get(PointId centre, Scratch& scratch, const Fit& fit) const {
    const Patch* patch = slots_[centre].load(std::memory_order_acquire);
    patch = patch != nullptr ? patch : find_spare(centre, scratch);
    return patch != nullptr ? *patch : keep(std::make_unique<const Patch>(fit()), scratch);
  }

  // Drops the patches for which `stale` holds; all, if the cache is full, so that it can follow
  // the queries elsewhere.
  template <class Stale>
  void drop(const Stale& stale) {
    const bool full = bytes_ > budget_;
    for (std::size_t i = kept_.size(); i-- > 0;) {
      if (full || stale(*kept_[i])) {
        drop_at(i);
      }
    }
  }

  bool full() const;

 private:
  const Patch* find_spare(PointId centre, const Scratch& scratch) const;
  const Patch& keep(std::unique_ptr<const Patch> patch, Scratch& scratch) const;
  void drop_at(std::size_t position);

  std::size_t budget_;
  mutable std::deque<std::atomic<const Patch*>> slots_;
  mutable std::mutex mutex_;  // Guards the rest.
  mutable std::vector<std::unique_ptr<const Patch>> kept_;
  mutable std::size_t bytes_ = 0;
};

}  // namespace annr::detail::local
