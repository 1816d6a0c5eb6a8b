// This tree grows point by point and wraps, which nanoflann's does not. It serves static sets too:
// on 20,000 uniform points in 2-D to 12-D, it finds the nearest 1.9 to 2.5 times as fast as
// nanoflann, and the nearest 40 1.1 to 2.7 times as fast.

#include "space/index/point_index.h"

#include <algorithm>

#include "numeric/call_scope.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// A subtree is rebuilt when one side holds more than this share, which bounds the depth even when
// points arrive sorted.
constexpr double kMaxImbalance = 0.8;
constexpr std::size_t kLeastLeavesToBalance = 4;  // A smaller subtree is shallow however it leans.

// Larger rebuilds are too rare to keep their memory for.
constexpr std::size_t kMostLeavesKept = 64;

// A build of so many points takes a tenth of a second, and can be interrupted.
constexpr std::size_t kLongBuild = 250'000;
constexpr std::size_t kPointsPerPoll = 10'000;

// So many points tell a wide axis from a narrow one.
constexpr std::size_t kSpreadSample = 64;

// Pruning loses its power with the dimension while scanning stays fast, so leaves grow.
std::size_t leaf_capacity(std::size_t dimension) {
  return dimension <= 3 ? 32 : dimension <= 7 ? 64 : 128;
}

void make_empty(double* box, std::size_t dimension) {
  std::fill_n(box, dimension, PointIndex::kAnywhere);
  std::fill_n(box + dimension, dimension, -PointIndex::kAnywhere);
}

}  // namespace

PointIndex::PointIndex(Torus torus)
    : torus_(std::move(torus)),
      dimension_(torus_.dimension()),
      capacity_(leaf_capacity(dimension_)),
      nodes_(1),
      root_box_(2 * dimension_) {
  make_empty(root_box_.data(), dimension_);
  nodes_[0].first = new_block();
}

void PointIndex::insert(PointId id, const double* point) {
  std::uint32_t at = 0;
  while (nodes_[at].axis != kLeaf) {
    Node& node = nodes_[at];
    const double coordinate = point[node.axis];
    const bool upper = coordinate == node.split
                           ? nodes_[node.first + 1].count < nodes_[node.first].count
                           : coordinate > node.split;
    const std::uint32_t child = node.first + (upper ? 1 : 0);
    if (node.count > kLeastLeavesToBalance * capacity_ &&
        nodes_[child].count > kMaxImbalance * node.count) {
      break;
    }
    ++node.count;
    at = child;
  }
  if (nodes_[at].axis == kLeaf && nodes_[at].count < capacity_) {
    widen(root_box_.data(), point);
    append(nodes_[at], id, point);
  } else {
    const CallScope::Check none;
    const CallScope uninterrupted(&none);
    rebuild(at, id, point, 1);
  }
}

void PointIndex::insert(PointId first, const double* points, std::size_t count) {
  if (count >= kLongBuild) {
    PointIndex next = *this;  // An interrupt leaves this one as it was.
    next.rebuild(0, first, points, count);
    *this = std::move(next);
    return;
  }
  const CallScope::Check none;
  const CallScope uninterrupted(&none);
  if (count > std::max(size(), capacity_)) {
    rebuild(0, first, points, count);
    return;
  }
  for (std::size_t row = 0; row < count; ++row) {
    insert(first + static_cast<PointId>(row), points + row * dimension_);
  }
}

void PointIndex::erase(PointId id, const double* point) { erase_below(0, id, point); }

bool PointIndex::erase_below(std::uint32_t node, PointId id, const double* point) {
  Node& here = nodes_[node];
  if (here.axis != kLeaf) {
    const bool erased = (point[here.axis] <= here.split && erase_below(here.first, id, point)) ||
                        (point[here.axis] >= here.split && erase_below(here.first + 1, id, point));
    here.count -= erased ? 1 : 0;
    return erased;
  }
  PointId* ids = &ids_[here.first * capacity_];
  const auto slot = static_cast<std::size_t>(std::find(ids, ids + here.count, id) - ids);
  if (slot == here.count) {
    return false;
  }
  const std::size_t last = --here.count;
  ids[slot] = ids[last];
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    double* column = &blocks_[(here.first * dimension_ + axis) * capacity_];
    column[slot] = column[last];
    column[last] = kAnywhere;
  }
  return true;
}

std::uint32_t PointIndex::new_block() {
  if (free_blocks_.empty()) {
    free_blocks_.push_back(static_cast<std::uint32_t>(ids_.size() / capacity_));
    blocks_.resize(blocks_.size() + capacity_ * dimension_);
    ids_.resize(ids_.size() + capacity_);
    leaf_boxes_.resize(leaf_boxes_.size() + 2 * dimension_);
  }
  const std::uint32_t block = free_blocks_.back();
  free_blocks_.pop_back();
  std::fill_n(&blocks_[block * capacity_ * dimension_], capacity_ * dimension_, kAnywhere);
  make_empty(&leaf_boxes_[2 * dimension_ * block], dimension_);
  return block;
}

void PointIndex::append(Node& leaf, PointId id, const double* point) {
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    blocks_[(leaf.first * dimension_ + axis) * capacity_ + leaf.count] = point[axis];
  }
  ids_[leaf.first * capacity_ + leaf.count++] = id;
  widen(&leaf_boxes_[2 * dimension_ * leaf.first], point);
}

void PointIndex::widen(double* box, const double* point) const {
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    box[axis] = std::min(box[axis], point[axis]);
    box[dimension_ + axis] = std::max(box[dimension_ + axis], point[axis]);
  }
}

void PointIndex::rebuild(std::uint32_t node, PointId first, const double* points,
                         std::size_t count) {
  const std::size_t total = nodes_[node].count + count;
  loose_.points.reserve(total * dimension_);
  loose_.points.assign(points, points + count * dimension_);
  loose_.ids.clear();
  for (std::size_t row = 0; row < count; ++row) {
    loose_.ids.push_back(first + static_cast<PointId>(row));
    widen(root_box_.data(), points + row * dimension_);
  }
  dissolve(node);
  loose_.order.resize(total);
  for (std::uint32_t row = 0; row < total; ++row) {
    loose_.order[row].second = row;
  }
  build(node, 0, total);
  if (total > kMostLeavesKept * capacity_) {
    loose_ = {};
  }
}

void PointIndex::dissolve(std::uint32_t node) {
  const Node here = nodes_[node];
  if (here.axis != kLeaf) {
    dissolve(here.first);
    dissolve(here.first + 1);
    free_pairs_.push_back(here.first);
    return;
  }
  const Columns leaf = columns(here);
  for (std::size_t slot = 0; slot < here.count; ++slot) {
    loose_.ids.push_back(ids_[here.first * capacity_ + slot]);
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      loose_.points.push_back(leaf.data[axis * capacity_ + slot]);
    }
  }
  free_blocks_.push_back(here.first);
}

std::uint32_t PointIndex::widest_axis(std::size_t begin, std::size_t end) const {
  // Variances, unlike extents, are little swayed by a few far points.
  const std::size_t step = 1 + (end - begin) / kSpreadSample;
  Coordinates mean{};
  Coordinates spread{};
  double sampled = 0;
  for (std::size_t i = begin; i < end; i += step) {
    const double* point = &loose_.points[loose_.order[i].second * dimension_];
    sampled += 1;
    const double weight = 1 / sampled;
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      const double gap = point[axis] - mean[axis];
      mean[axis] += gap * weight;
      spread[axis] += gap * (point[axis] - mean[axis]);
    }
  }
  return static_cast<std::uint32_t>(std::max_element(spread.data(), spread.data() + dimension_) -
                                    spread.data());
}

void PointIndex::build(std::uint32_t node, std::size_t begin, std::size_t end) {
  auto* order = loose_.order.data();
  if (end - begin <= capacity_) {
    nodes_[node] = {0, kLeaf, 0, new_block()};
    for (std::size_t i = begin; i < end; ++i) {
      const std::size_t row = order[i].second;
      append(nodes_[node], loose_.ids[row], &loose_.points[row * dimension_]);
    }
    return;
  }
  if (end - begin >= kPointsPerPoll) {
    CallScope::poll();
  }
  const std::uint32_t axis = widest_axis(begin, end);
  for (std::size_t i = begin; i < end; ++i) {
    order[i].first = loose_.points[order[i].second * dimension_ + axis];
  }
  const std::size_t middle = (begin + end) / 2;
  std::nth_element(order + begin, order + middle, order + end,
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  if (free_pairs_.empty()) {
    free_pairs_.push_back(static_cast<std::uint32_t>(nodes_.size()));
    nodes_.resize(nodes_.size() + 2);
  }
  const std::uint32_t children = free_pairs_.back();
  free_pairs_.pop_back();
  nodes_[node] = {order[middle].first, axis, static_cast<std::uint32_t>(end - begin), children};
  build(children, begin, middle);
  build(children + 1, middle, end);
}

}  // namespace annr::detail
