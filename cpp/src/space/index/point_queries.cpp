#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "numeric/dimension.h"
#include "numeric/prefetch.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

bool closer(const Neighbour& a, const Neighbour& b) {
  return a.squared_distance < b.squared_distance;
}

// The distance from a coordinate to an interval.
double gap(double coordinate, double lower, double upper) {
  return coordinate - std::min(std::max(coordinate, lower), upper);
}

}  // namespace

// Shows a visitor each leaf that may hold a point below the bound, the near side of each split
// first. The visitor may lower the bound.
template <class Visitor>
class PointIndex::Traversal {
 public:
  Traversal(const PointIndex& index, const double* target, const double& bound, double thoroughness,
            Visitor visitor)
      : index_(index),
        target_(target),
        bound_(bound),
        thoroughness_(thoroughness),
        visitor_(visitor) {}

  void run() {
    const std::size_t dimension = index_.dimension_;
    double distance = 0;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const double offset =
          gap(target_[axis], index_.root_box_[axis], index_.root_box_[dimension + axis]);
      squared_gaps_[axis] = offset * offset;
      distance += offset * offset;
    }
    if (distance < bound_) {
      visit(index_.nodes_[0], distance);
    }
  }

 private:
  void visit(const Node& node, double distance) {
    if (node.axis == kLeaf) {
      if (distance == 0 || distance_to_points(node) < bound_ * thoroughness_) {
        visitor_(index_.columns(node), &index_.ids_[node.first * index_.capacity_]);
      }
      return;
    }
    const double offset = target_[node.axis] - node.split;
    const std::uint32_t near = offset > 0 ? 1 : 0;
    visit(index_.nodes_[node.first + near], distance);
    const double before = squared_gaps_[node.axis];
    const double beyond = distance + (offset * offset - before);
    if (beyond < bound_ * thoroughness_) {
      squared_gaps_[node.axis] = offset * offset;
      visit(index_.nodes_[node.first + 1 - near], beyond);
      squared_gaps_[node.axis] = before;
    }
  }

  double distance_to_points(const Node& leaf) const {
    const std::size_t dimension = index_.dimension_;
    const double* box = &index_.leaf_boxes_[2 * dimension * leaf.first];
    double distance = 0;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const double offset = gap(target_[axis], box[axis], box[dimension + axis]);
      distance += offset * offset;
    }
    return distance;
  }

  const PointIndex& index_;
  const double* target_;
  const double& bound_;
  double thoroughness_;
  Visitor visitor_;
  Coordinates squared_gaps_;  // From the target to the current node's region, by axis.
};

// The same on a torus, where the far side of a split may be the nearer by way of the seam. Shows
// the visitor each point below the bound.
class PointIndex::WrappedTraversal {
 public:
  using Visitor = std::function<void(const Neighbour&)>;

  WrappedTraversal(const PointIndex& index, const double* target, const double& bound,
                   double thoroughness, Visitor visitor)
      : index_(index), bound_(bound), thoroughness_(thoroughness), visitor_(std::move(visitor)) {
    std::copy_n(target, index.dimension_, target_.data());
    index.torus_.wrap(target_.data());
    std::copy_n(index.root_box_.data(), index.dimension_, lower_.data());
    std::copy_n(&index.root_box_[index.dimension_], index.dimension_, upper_.data());
  }

  void run() {
    double distance = 0;
    for (std::size_t axis = 0; axis < index_.dimension_; ++axis) {
      distance += squared_gap(axis, lower_[axis], upper_[axis]);
    }
    if (distance < bound_) {
      visit(index_.nodes_[0], distance);
    }
  }

 private:
  double squared_gap(std::size_t axis, double lower, double upper) const {
    const double direct = std::abs(gap(target_[axis], lower, upper));
    const double shortest = std::min(direct, index_.torus_.period(axis) - direct - (upper - lower));
    return shortest > 0 ? shortest * shortest : 0;
  }

  void visit(const Node& node, double distance) {
    if (node.axis == kLeaf) {
      scan(node);
      return;
    }
    const std::size_t axis = node.axis;
    const double others = distance - squared_gap(axis, lower_[axis], upper_[axis]);
    const std::array<double, 2> gaps{squared_gap(axis, lower_[axis], node.split),
                                     squared_gap(axis, node.split, upper_[axis])};
    const std::uint32_t near = gaps[1] < gaps[0] ? 1 : 0;
    for (const std::uint32_t side : {near, 1 - near}) {
      if (side == near || others + gaps[side] < bound_ * thoroughness_) {
        double& edge = (side == 0 ? upper_ : lower_)[axis];
        const double before = std::exchange(edge, node.split);
        visit(index_.nodes_[node.first + side], others + gaps[side]);
        edge = before;
      }
    }
  }

  void scan(const Node& node) {
    const Columns leaf = index_.columns(node);
    std::array<double, kMaxLeafCapacity> distances;
    std::fill_n(distances.data(), leaf.count, 0.0);
    for (std::size_t axis = 0; axis < leaf.dimension; ++axis) {
      const double period = index_.torus_.period(axis);
      const double coordinate = target_[axis];
      for (std::size_t slot = 0; slot < leaf.count; ++slot) {
        const double direct = std::abs(leaf.data[axis * leaf.stride + slot] - coordinate);
        const double shortest = std::min(direct, period - direct);
        distances[slot] += shortest * shortest;
      }
    }
    for (std::size_t slot = 0; slot < leaf.count; ++slot) {
      if (distances[slot] < bound_) {
        const auto entry = static_cast<std::uint32_t>(node.first * index_.capacity_ + slot);
        visitor_({distances[slot], index_.ids_[entry], entry});
      }
    }
  }

  const PointIndex& index_;
  const double& bound_;
  double thoroughness_;
  Visitor visitor_;
  Coordinates target_;
  Coordinates lower_;  // Of the current node's region, like the next.
  Coordinates upper_;
};

Neighbour PointIndex::nearest(const double* target, double bound, double thoroughness) const {
  Neighbour best{bound, kNoPoint};
  if (torus_.wraps()) {
    const auto keep = [&](const Neighbour& nearer) { best = nearer; };
    WrappedTraversal(*this, target, best.squared_distance, thoroughness, keep).run();
    return best;
  }
  const auto nearest_point = kernels().nearest_point;
  const auto scan = [&](const Columns& leaf, const PointId* ids) {
    const Hit hit = nearest_point(leaf, target, best.squared_distance);
    if (hit.item >= 0) {
      best = {hit.distance, ids[hit.item]};
    }
  };
  Traversal<decltype(scan)>(*this, target, best.squared_distance, thoroughness, scan).run();
  return best;
}

void PointIndex::nearest(const double* target, std::size_t count, std::vector<Neighbour>& found,
                         double bound, double thoroughness) const {
  found.clear();
  if (count == 0) {
    return;
  }
  const auto keep_nearest = [&] {
    const auto last = found.begin() + static_cast<std::ptrdiff_t>(count - 1);
    std::nth_element(found.begin(), last, found.end(), closer);
    found.resize(count);
    bound = found.back().squared_distance;
  };
  const auto points_within = kernels().points_within;
  std::array<std::uint32_t, kMaxLeafCapacity> slots;
  std::array<double, kMaxLeafCapacity> distances;
  const auto scan = [&](const Columns& leaf, const PointId* ids) {
    const std::size_t within = points_within(leaf, target, bound, slots.data(), distances.data());
    const auto first_entry = static_cast<std::uint32_t>(ids - ids_.data());
    for (std::size_t i = 0; i < within; ++i) {
      // Filled in place, since a temporary would stall on its way through the stack.
      Neighbour& neighbour = found.emplace_back();
      neighbour.squared_distance = distances[i];
      neighbour.entry = first_entry + slots[i];
      prefetch(ids + slots[i]);
    }
    if (found.size() > count + count / 2) {
      keep_nearest();
    }
  };
  const auto keep = [&](const Neighbour& neighbour) {
    found.push_back(neighbour);
    if (found.size() > count + count / 2) {
      keep_nearest();
    }
  };
  if (torus_.wraps()) {
    WrappedTraversal(*this, target, bound, thoroughness, keep).run();
  } else {
    Traversal<decltype(scan)>(*this, target, bound, thoroughness, scan).run();
  }
  if (found.size() > count) {
    keep_nearest();
  } else if (!found.empty()) {
    std::iter_swap(std::max_element(found.begin(), found.end(), closer), found.end() - 1);
  }
  for (Neighbour& neighbour : found) {
    neighbour.id = ids_[neighbour.entry];
  }
}

std::size_t PointIndex::leaf_of(const double* target) const {
  const Node* node = nodes_.data();
  while (node->axis != kLeaf) {
    node = &nodes_[node->first + (target[node->axis] > node->split ? 1 : 0)];
  }
  return node->first;
}

std::size_t PointIndex::place_of(const double* target) const {
  std::size_t place = 0;
  for (const Node* node = nodes_.data(); node->axis != kLeaf;) {
    const bool upper = target[node->axis] > node->split;
    place += upper ? nodes_[node->first].count : 0;
    node = &nodes_[node->first + (upper ? 1 : 0)];
  }
  return place;
}

}  // namespace annr::detail
