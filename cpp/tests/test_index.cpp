#include <algorithm>
#include <cmath>
#include <vector>

#include "check.h"
#include "numeric/random.h"
#include "space/index/kernels.h"
#include "space/index/point_index.h"

namespace {

using namespace annr::detail;

// Few distinct values, so that ties and repeats are common.
std::vector<double> coarse(Random& random, std::size_t count, std::size_t levels) {
  std::vector<double> numbers(count);
  for (double& number : numbers) {
    number = static_cast<double>(random.below(levels)) / static_cast<double>(levels) - 0.4;
  }
  return numbers;
}

double squared_distance(const double* a, const double* b, std::size_t dimension) {
  double sum = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  }
  return sum;
}

TEST_CASE("every kernel gives the bits of a plain loop") {
  Random random(1);
  for (int round = 0; round < 400; ++round) {
    const std::size_t dimension = 1 + random.below(20);
    const std::size_t count = random.below(70);
    const std::size_t stride = padded(count + 1);
    const std::size_t levels = round % 2 == 0 ? 3 : 1000003;
    const std::vector<double> normals = coarse(random, dimension * stride, levels);
    const std::vector<double> origin = coarse(random, dimension, levels);
    const std::vector<double> direction = coarse(random, dimension, levels);
    const double bound = 0.15 * static_cast<double>(dimension);
    std::vector<double> points(normals.size(), HUGE_VAL);
    std::vector<double> offsets(stride, HUGE_VAL);

    Hit first_plane{-1, HUGE_VAL};
    Hit nearest{-1, bound};
    std::vector<std::uint32_t> within;
    std::vector<double> within_distances;
    for (std::uint32_t i = 0; i < count; ++i) {
      double slack = offsets[i] = static_cast<double>(random.below(levels) % 7) / 3;
      double rate = 0;
      double distance = 0;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        const double x = points[axis * stride + i] = normals[axis * stride + i];
        slack -= x * origin[axis];
        rate += x * direction[axis];
        distance += (x - origin[axis]) * (x - origin[axis]);
      }
      if (rate > 1e-3 && std::max(slack, 0.0) / rate < first_plane.distance) {
        first_plane = {i, std::max(slack, 0.0) / rate};
      }
      nearest = distance < nearest.distance ? Hit{i, distance} : nearest;
      if (distance < bound) {
        within.push_back(i);
        within_distances.push_back(distance);
      }
    }

    for (const Kernels* version : supported_kernels()) {
      const Hit plane = version->cast_ray({normals.data(), stride, count, dimension},
                                          offsets.data(), origin.data(), direction.data(), 1e-3);
      CHECK(plane.item == first_plane.item && plane.distance == first_plane.distance);
      const Columns columns{points.data(), stride, count, dimension};
      const Hit point = version->nearest_point(columns, origin.data(), bound);
      CHECK(point.item == nearest.item && point.distance == nearest.distance);
      std::vector<std::uint32_t> items(stride);
      std::vector<double> distances(stride);
      items.resize(
          version->points_within(columns, origin.data(), bound, items.data(), distances.data()));
      distances.resize(items.size());
      CHECK(items == within && distances == within_distances);
    }
  }
}

void check_queries(const PointIndex& index, const std::vector<double>& points,
                   const std::vector<bool>& present, std::size_t dimension, Random& random) {
  std::vector<Neighbour> found;
  for (int query = 0; query < 30; ++query) {
    const std::vector<double> target = coarse(random, dimension, 50);
    std::vector<double> expected;
    for (std::size_t id = 0; id < present.size(); ++id) {
      if (present[id]) {
        expected.push_back(squared_distance(&points[id * dimension], target.data(), dimension));
      }
    }
    CHECK(index.size() == expected.size());
    std::sort(expected.begin(), expected.end());
    CHECK_NEAR(index.nearest(target.data()).squared_distance, expected[0], 1e-14);
    CHECK(index.nearest(target.data(), expected[0]).id == kNoPoint);

    const std::size_t count = 1 + random.below(150);
    const double bound = query % 2 == 0 ? PointIndex::kAnywhere : expected[100] + 1e-9;
    const auto below = std::lower_bound(expected.begin(), expected.end(), bound) - expected.begin();
    index.nearest(target.data(), count, found, bound);
    CHECK(found.size() == std::min(count, static_cast<std::size_t>(below)));
    CHECK_NEAR(found.back().squared_distance, expected[found.size() - 1], 1e-14);
    std::vector<bool> unseen = present;
    for (const Neighbour& neighbour : found) {
      CHECK(unseen[neighbour.id]);
      unseen[neighbour.id] = false;
      CHECK(squared_distance(&points[neighbour.id * dimension], target.data(), dimension) <=
            found.back().squared_distance);
    }
  }
}

TEST_CASE("the index agrees with brute force through bulk and sorted inserts, and erasures") {
  Random random(2);
  for (const std::size_t dimension : {1, 2, 6, 11}) {
    for (const std::size_t levels : {2, 100003}) {
      constexpr PointId kBulk = 700;
      constexpr PointId kCount = 3000;
      std::vector<double> points = coarse(random, kCount * dimension, levels);
      std::sort(points.begin() + static_cast<std::ptrdiff_t>(2000 * dimension), points.end());
      std::vector<bool> present(kCount, true);
      PointIndex index(dimension);
      index.insert(0, points.data(), kBulk);
      for (PointId id = kBulk; id < kCount; ++id) {
        index.insert(id, &points[id * dimension]);
      }
      check_queries(index, points, present, dimension, random);
      for (PointId id = 0; id < kCount; id += 2) {
        index.erase(id, &points[id * dimension]);
        present[id] = false;
      }
      check_queries(index, points, present, dimension, random);
    }
  }
}

}  // namespace
