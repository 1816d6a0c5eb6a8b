#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <vector>

#include "predict/metric.h"
#include "predict/metric_space.h"
#include "predict/piece.h"

namespace annr::detail {

// The local model around one sample.
struct Patch {
  PointId centre;
  double radius;
  Piece piece;
};

// A patch for every sample, fitted when first needed. A patch depends on the samples alone, so the
// cache never changes a result. Const members may run side by side.
class Patches {
 public:
  // `budget` bounds the bytes of the cache.
  Patches(Table points, Table values, bool log, const Frame& frame, const Workers& workers,
          const Metric& earlier, std::size_t budget);

  const Metric& metric() const { return metric_; }
  const MetricSpace& space() const { return space_; }

  // The rough cost of one fit.
  double microseconds() const;

  bool is_cached(PointId centre) const;
  std::shared_ptr<const Patch> get(PointId centre) const;

  // The values at mapped points, a row for each.
  Table evaluate(const Patch& patch, const std::vector<const double*>& points) const {
    return evaluate(patch, patch.piece, points);
  }

  // The likely absolute errors of those values at one point. No jump counts for more than `cap`.
  Vector doubt(const Patch& patch, const double* point, double cap) const {
    return doubt(patch, patch.piece, point, cap);
  }

 private:
  Patch fit(PointId centre) const;
  Table evaluate(const Patch& patch, const Piece& piece,
                 const std::vector<const double*>& points) const;
  Vector doubt(const Patch& patch, const Piece& piece, const double* point, double cap) const;
  Matrix offsets(const Patch& patch, const std::vector<const double*>& points,
                 const std::vector<Index>& rows) const;
  void evaluate(const Patch& patch, const Piece& piece, const std::vector<const double*>& points,
                const std::vector<Index>& rows, Table& values) const;
  std::shared_ptr<const Patch> find(PointId centre) const;

  Index dimension_;
  bool log_;
  std::size_t cloud_size_;
  Table values_;
  Metric metric_;
  MetricSpace space_;
  mutable std::mutex mutex_;                                 // Guards cache_.
  mutable std::vector<std::shared_ptr<const Patch>> cache_;  // By centre, modulo its size.
};

}  // namespace annr::detail
