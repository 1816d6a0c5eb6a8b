#include "sampling/design.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "numeric/dimension.h"
#include "numeric/normal_quantile.h"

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

// Further out, simulators tend to fail or explode, and so little is at stake that only a model that
// points there should lead there.
constexpr double kFarthestDesigned = 5;

// Coordinates in which the widened inputs, less a `tail` at each end, are uniform.
struct Widened {
  const Frame& frame;
  double spread;
  double tail;

  void to_even(const double* working, double* even) const {
    std::copy_n(working, frame.dimension(), even);
    if (!frame.has_distribution()) {
      return;
    }
    Coordinates scores;
    frame.to_scores(working, scores.data());
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      if (frame.has_distribution(axis)) {
        const double unit = (normal_cdf(scores[axis] / spread) - tail) / (1 - 2 * tail);
        even[axis] = frame.sides()[axis] * std::clamp(unit, 0.0, 1.0);
      }
    }
  }

  void from_even(double* even) const {
    Coordinates point;
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      point[axis] =
          spread * normal_quantile(tail + (1 - 2 * tail) * even[axis] / frame.sides()[axis]);
    }
    frame.from_scores(point.data(), point.data());
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      even[axis] = frame.has_distribution(axis) ? point[axis] : even[axis];
    }
  }
};

}  // namespace

// Coordinate descent on what the point adds to the discrepancy.
bool propose_even(const Frame& frame, const Sites& sites, double spread, Random& random,
                  double* working) {
  if (sites.size() > kLargestDesign) {
    return false;
  }
  const double weight = std::min(kTotalWeight / static_cast<double>(frame.dimension()), 6.0);
  const std::size_t dimension = frame.dimension();
  const Widened widened{frame, spread, normal_cdf(-kFarthestDesigned / spread)};
  std::vector<double> even(sites.size() * dimension);
  for (PointId site = 0; site < sites.size(); ++site) {
    widened.to_even(sites.point(site), &even[site * dimension]);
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
  widened.from_even(working);
  return true;
}

}  // namespace annr::detail
