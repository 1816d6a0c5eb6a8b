#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "index/kernels.h"

namespace annr::detail {

using PointId = std::uint32_t;
constexpr PointId kNoPoint = std::numeric_limits<PointId>::max();

struct Neighbour {
  double squared_distance;
  PointId id;
};

// A k-d tree that takes points one at a time and scans its leaves with the vector kernels.
// Queries may run side by side.
class PointIndex {
 public:
  static constexpr double kAnywhere = std::numeric_limits<double>::infinity();

  explicit PointIndex(std::size_t dimension);

  std::size_t size() const;

  void insert(PointId id, const double* point);

  // Inserts rows with the ids first, first + 1, ...; many at once are cheaper.
  void insert(PointId first, const double* points, std::size_t count);

  void erase(PointId id, const double* point);

  // The nearest point with a squared distance below `bound`; its id is kNoPoint if there is none.
  Neighbour nearest(const double* target, double bound = kAnywhere) const;

  // The `count` nearest such points, or all there are, in no order except that the farthest is last.
  void nearest(const double* target, std::size_t count, std::vector<Neighbour>& found,
               double bound = kAnywhere) const;

  // The leaf whose region holds `target`: queries sorted by it share their cache lines.
  std::size_t leaf_of(const double* target) const;
};

}  // namespace annr::detail
