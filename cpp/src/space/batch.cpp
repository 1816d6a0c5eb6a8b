#include "space/batch.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace annr::detail {

std::vector<std::size_t> group_by(const std::vector<std::size_t>& keys) {
  std::vector<std::size_t> order(keys.size());
  if (keys.empty()) {
    return order;
  }
  const std::size_t largest = *std::max_element(keys.begin(), keys.end());
  constexpr std::size_t kCountsPerKey = 16;  // With more, counting costs more than sorting.
  if (largest / kCountsPerKey > keys.size()) {
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::stable_sort(order.begin(), order.end(),
                     [&](std::size_t a, std::size_t b) { return keys[a] < keys[b]; });
    return order;
  }
  std::vector<std::size_t> starts(largest + 2);
  for (const std::size_t key : keys) {
    ++starts[key + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::size_t position = 0; position < keys.size(); ++position) {
    order[starts[keys[position]]++] = position;
  }
  return order;
}

void bring_in_range(const double* point, std::size_t dimension, double* moved) {
  // Here the rounding of a squared distance matches the curvature that a farther point would lose.
  constexpr double kRange = 1e7;
  double largest = kRange;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    largest = std::max(largest, std::abs(point[axis]));
  }
  const double shrink = kRange / largest;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    moved[axis] = point[axis] * shrink;
  }
}

void bring_in_range(const Torus& torus, const double* point, double* moved) {
  if (torus.wraps()) {
    std::copy_n(point, torus.dimension(), moved);
    torus.wrap(moved);
    point = moved;
  }
  bring_in_range(point, torus.dimension(), moved);
}

}  // namespace annr::detail
