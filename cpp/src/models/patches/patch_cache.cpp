#include "models/patches/patch_cache.h"

namespace annr::detail::local {
namespace {

// Batches are sorted by place, so a thread comes back to few patches.
constexpr std::size_t kSpares = 1024;

std::size_t bytes_of(const Patch& patch) {
  std::size_t bytes = 0;
  patch.piece.for_each_spline([&](const SplineFit& fit) {
    const Spline& spline = fit.spline;
    bytes +=
        2 * sizeof(Patch) + fit.held_out.capacity() * sizeof(HeldOut) +
        (spline.weights.size() * (spline.nodes.columns() + 1) + as_size(spline.stretch.size())) *
            sizeof(double);
  });
  return bytes;
}

}  // namespace

const Patch* PatchCache::find_spare(PointId centre, const Scratch& scratch) const {
  if (scratch.spares.empty()) {
    return nullptr;
  }
  const Scratch::Spare& spare = scratch.spares[centre % kSpares];
  return spare.owner == this && spare.patch->centre == centre ? spare.patch.get() : nullptr;
}

const Patch& PatchCache::keep(std::unique_ptr<const Patch> patch, Scratch& scratch) const {
  const std::lock_guard lock(mutex_);
  std::atomic<const Patch*>& slot = slots_[patch->centre];
  if (const Patch* quicker = slot.load()) {
    return *quicker;
  }
  if (bytes_ > budget_) {
    scratch.spares.resize(kSpares);
    Scratch::Spare& spare = scratch.spares[patch->centre % kSpares];
    spare = {this, std::move(patch)};
    return *spare.patch;
  }
  bytes_ += bytes_of(*patch);
  kept_.push_back(std::move(patch));
  slot.store(kept_.back().get(), std::memory_order_release);
  return *kept_.back();
}

bool PatchCache::full() const {
  const std::lock_guard lock(mutex_);
  return bytes_ > budget_;
}

void PatchCache::drop_at(std::size_t position) {
  bytes_ -= bytes_of(*kept_[position]);
  slots_[kept_[position]->centre] = nullptr;
  kept_[position] = std::move(kept_.back());
  kept_.pop_back();
}

}  // namespace annr::detail::local
