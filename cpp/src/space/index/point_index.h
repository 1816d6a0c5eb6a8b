#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "numeric/aligned.h"
#include "space/index/kernels.h"
#include "space/index/torus.h"

namespace annr::detail {

using PointId = std::uint32_t;
constexpr PointId kNoPoint = std::numeric_limits<PointId>::max();

struct Neighbour {
  double squared_distance;
  PointId id;
  std::uint32_t entry = 0;  // Where the index keeps it, until the index changes.
};

// A k-d tree that takes points one at a time and scans its leaves with the vector kernels.
// Queries may run side by side.
class PointIndex {
 public:
  static constexpr double kAnywhere = std::numeric_limits<double>::infinity();

  explicit PointIndex(std::size_t dimension) : PointIndex(Torus(dimension)) {}

  // Distances are to each point's nearest image. Points must lie within the periods; targets need
  // not.
  explicit PointIndex(Torus torus);

  const Torus& torus() const { return torus_; }

  std::size_t size() const { return nodes_[0].count; }

  void insert(PointId id, const double* point);

  // Inserts rows with the ids first, first + 1, ...; many at once are cheaper.
  void insert(PointId first, const double* points, std::size_t count);

  void erase(PointId id, const double* point);

  // The nearest point with a squared distance below `bound`; its id is kNoPoint if there is none.
  // A `thoroughness` below 1 skips the regions beyond that share of the bound, which in many
  // dimensions are most of the work and hold few of the points.
  Neighbour nearest(const double* target, double bound = kAnywhere, double thoroughness = 1) const;

  // The `count` nearest such points, or all there are, in no order except that the farthest is
  // last.
  void nearest(const double* target, std::size_t count, std::vector<Neighbour>& found,
               double bound = kAnywhere, double thoroughness = 1) const;

  // The coordinates of one of several neighbours found, column_stride() apart. They are likely to
  // be in the cache.
  const double* coordinates(const Neighbour& neighbour) const {
    const std::size_t slot = neighbour.entry & (capacity_ - 1);
    return &blocks_[(neighbour.entry - slot) * dimension_ + slot];
  }
  std::size_t column_stride() const { return capacity_; }

  // The leaf whose region holds `target`: queries sorted by it share their cache lines.
  std::size_t leaf_of(const double* target) const;

  // The number of points before that leaf, in an order that keeps close leaves together.
  std::size_t place_of(const double* target) const;

 private:
  static constexpr std::size_t kMaxLeafCapacity = 128;
  static constexpr std::uint32_t kLeaf = std::numeric_limits<std::uint32_t>::max();

  struct Node {
    double split = 0;  // Points on the plane itself may be on either side.
    std::uint32_t axis = kLeaf;
    std::uint32_t count = 0;
    std::uint32_t first = 0;  // The leaf's block, or the lower child; the upper one follows it.
  };

  // Points on their way into a subtree that is being built.
  struct Loose {
    std::vector<double> points;
    std::vector<PointId> ids;
    std::vector<std::pair<double, std::uint32_t>> order;  // Sort key and row.
  };

  template <class Visitor>
  class Traversal;
  class WrappedTraversal;

  Columns columns(const Node& leaf) const {
    return {&blocks_[leaf.first * capacity_ * dimension_], capacity_, leaf.count, dimension_};
  }
  std::uint32_t new_block();
  void append(Node& leaf, PointId id, const double* point);
  void widen(double* box, const double* point) const;
  void rebuild(std::uint32_t node, PointId first, const double* points, std::size_t count);
  void dissolve(std::uint32_t node);
  void build(std::uint32_t node, std::size_t begin, std::size_t end);
  std::uint32_t widest_axis(std::size_t begin, std::size_t end) const;
  bool erase_below(std::uint32_t node, PointId id, const double* point);

  Torus torus_;
  std::size_t dimension_;
  std::size_t capacity_;  // Of a leaf; a power of two.
  std::vector<Node> nodes_;
  AlignedDoubles blocks_;           // Each leaf's columns, padded with infinity.
  std::vector<PointId> ids_;        // Each leaf's ids.
  std::vector<double> leaf_boxes_;  // Each leaf's lower corner, then its upper one.
  std::vector<double> root_box_;
  std::vector<std::uint32_t> free_blocks_;
  std::vector<std::uint32_t> free_pairs_;
  Loose loose_;
};

}  // namespace annr::detail
