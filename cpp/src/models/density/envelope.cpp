#include "models/density/envelope.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "kernels/loops.h"
#include "kernels/neighbour_graph.h"
#include "models/density/training_set.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

// More would cost more than the fit that they guard; fewer only make the domes wider.
constexpr Index kMaxDomes = 1500;

// A dome rises above its point by this share of the mass depth. In a Gaussian that reaches the peak
// from nine points in ten.
constexpr double kHeadroom = 0.5;

// It is back at the point's value at this multiple of the distance to the d + 1 nearest, which
// covers the voids among random points.
constexpr double kReach = 1.3;

// Nothing is higher above the top than one of the next best points is below it, plus this room. In
// a Gaussian, that point is about twice as far below the peak as the top is.
constexpr Index kRunnersUpPerAxis = 4;
constexpr double kSummitRoom = 0.5;

constexpr Index kSpreadPlaces = 64;  // They give a width to a tenth.

}  // namespace

Envelope::Envelope(Whitening whitening, const LogValues& data, const Table& spread)
    : whitening_(std::move(whitening)) {
  const Vector widths = whitening_.map(spread).cwiseAbs2().colwise().mean().cwiseSqrt();
  const double depth = data.mass_depth + widths.cwiseMax(1).array().log().sum();
  level_ = data.top() - depth;

  std::vector<Index> rows = thinned_rows(data, data.mass_depth, 1, kMaxDomes);
  rows.erase(std::lower_bound(rows.begin(), rows.end(), data.count_within(depth)), rows.end());
  const LogValues domes = data.select(rows);
  const double headroom = kHeadroom * data.mass_depth;
  centres_ = whitening_.map(domes.points);
  // The closer the highest values are to each other, the less room there is above them.
  const Index runner_up = std::min(kRunnersUpPerAxis * data.dimension(), data.size() - 1);
  summit_ = data.top() + kSummitRoom + data.depth(runner_up);
  heights_ = domes.logs.array() + headroom;
  curvatures_.resize(domes.size());

  const NeighbourGraph graph =
      neighbour_graph(centres_, domes.size(), as_size(domes.dimension()) + 2);
  for (Index row = 0; row < domes.size(); ++row) {
    const double square = graph[as_size(row)].back().squared_distance;
    curvatures_[row] = headroom / power(kReach, 2) /
                       (square > std::numeric_limits<double>::epsilon() ? square : 1);
  }
}

double Envelope::cap(const double* point, double log, double* gradient) const {
  if (log <= level_) {
    return log;
  }
  if (log > summit_) {
    log = summit_;
    std::fill_n(gradient, gradient == nullptr ? 0 : whitening_.axes(), 0.0);
  }
  std::array<double, kMaxKernelAxes> numbers;
  whitening_.map(point, numbers.data());
  auto mapped = Eigen::RowVectorXd::Map(numbers.data(), centres_.cols());
  double highest = level_;
  Index best = 0;
  for (Index row = 0; row < centres_.rows() && heights_[row] > highest; ++row) {
    const double dome =
        heights_[row] - curvatures_[row] * (centres_.row(row) - mapped).squaredNorm();
    if (dome >= log) {
      return log;
    }
    if (dome > highest) {
      highest = dome;
      best = row;
    }
  }
  if (gradient != nullptr) {
    mapped = (highest > level_ ? 2 * curvatures_[best] : 0) * (centres_.row(best) - mapped);
    whitening_.pull_back(point, numbers.data(), gradient);
  }
  return highest;
}

Table uniform_spread(const Frame& frame) {
  Random random(0);
  Table spread(kSpreadPlaces, as_index(frame.dimension()));
  frame.draw(random, kSpreadPlaces, spread.data());
  return spread;
}

}  // namespace annr::detail
