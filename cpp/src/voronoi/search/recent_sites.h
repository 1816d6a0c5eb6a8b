#pragma once

#include <algorithm>
#include <cstddef>

#include "numeric/aligned.h"
#include "space/index/kernels.h"
#include "space/index/point_index.h"

namespace annr::detail {

// The newest sites. Scanning them is much cheaper than a query of the whole index.
class RecentSites {
 public:
  explicit RecentSites(std::size_t dimension)
      : dimension_(dimension), columns_(kStride * dimension, PointIndex::kAnywhere) {}

  // Whether all sites from this one on are here.
  bool covers(PointId site) const { return site >= first_; }

  // Sites must come in order.
  void add(const double* point) {
    if (count_ == kCapacity) {
      clear();
    }
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      columns_[axis * kStride + count_] = point[axis];
    }
    ++count_;
  }

  void clear() {
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      std::fill_n(&columns_[axis * kStride], count_, PointIndex::kAnywhere);
    }
    first_ += static_cast<PointId>(count_);
    count_ = 0;
  }

  // Like PointIndex::nearest, among the sites from `first` on and at most a few before it.
  Neighbour nearest(const double* target, double bound, PointId first) const {
    const std::size_t skipped = (first - first_) / kLanes * kLanes;
    const Hit hit = kernels().nearest_point(
        {columns_.data() + skipped, kStride, count_ - skipped, dimension_}, target, bound);
    return {hit.distance,
            hit.item < 0 ? kNoPoint : first_ + static_cast<PointId>(skipped + hit.item)};
  }

 private:
  static constexpr std::size_t kCapacity = 2048;
  static constexpr std::size_t kStride = kCapacity + kLanes;  // Staggers the columns in the cache.

  std::size_t dimension_;
  AlignedDoubles columns_;
  PointId first_ = 0;
  std::size_t count_ = 0;
};

}  // namespace annr::detail
