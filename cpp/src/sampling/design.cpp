#include "sampling/design.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace annr::detail {
namespace {

// Each point costs a pass over all the others.
constexpr std::size_t kLargestDesign = 1024;

// More of either lower the error by less than 2%.
constexpr int kSweeps = 2;
constexpr int kTrials = 12;

// The weights of all axes sum to this. Larger ones would neglect single axes for groups of many.
constexpr double kTotalWeight = 6;

// One axis's factor in Hickernell's wrap-around discrepancy, for a distance in sides.
double closeness(double distance, double weight) {
  const double gap = std::abs(distance);
  return 1 + weight * (1.0 / 6 - gap * (1 - gap));
}

}  // namespace

// Coordinate descent on what the point adds to the discrepancy.
bool propose_even(const Frame& frame, const Sites& sites, Random& random, double* working) {
  if (sites.size() > kLargestDesign) {
    return false;
  }
  const double weight = std::min(kTotalWeight / static_cast<double>(frame.dimension()), 6.0);
  const std::size_t dimension = frame.dimension();
  std::vector<double> even(sites.size() * dimension);
  for (PointId site = 0; site < sites.size(); ++site) {
    std::copy_n(sites.point(site), dimension, &even[site * dimension]);
    frame.to_even(&even[site * dimension]);
  }
  const auto factor = [&](PointId site, std::size_t axis, double coordinate) {
    return closeness((even[site * dimension + axis] - coordinate) / frame.sides()[axis], weight);
  };
  std::vector<double> products(sites.size(), 1);
  const auto multiply = [&](std::size_t axis, bool inverse) {
    for (PointId site = 0; site < sites.size(); ++site) {
      const double own = factor(site, axis, working[axis]);
      products[site] *= inverse ? 1 / own : own;
    }
  };
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      if (sweep > 0) {
        multiply(axis, true);
      }
      double least = HUGE_VAL;
      const double shift = random.uniform();
      for (int trial = 0; trial < kTrials; ++trial) {
        const double coordinate = frame.sides()[axis] * (trial + shift) / kTrials;
        // The random part only breaks ties.
        double sum = 1e-9 * random.uniform();
        for (PointId site = 0; site < sites.size(); ++site) {
          sum += products[site] * factor(site, axis, coordinate);
        }
        working[axis] = sum < least ? coordinate : working[axis];
        least = std::min(least, sum);
      }
      multiply(axis, false);
    }
  }
  frame.from_even(working);
  return true;
}

}  // namespace annr::detail
