#include "models/smooth/gaps.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "kernels/fitting.h"
#include "numeric/decompositions.h"
#include "numeric/dual.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// More rows would only show gaps that are too narrow to matter.
constexpr Index kMostGapRows = 2048;

// So many rows must speak for a point, since one residual may be small by luck.
constexpr std::size_t kWitnesses = 3;

// In spacings. Scattered points leave 3% of the domain beyond the first, mostly in its corners.
constexpr double kNear = 2;
constexpr double kFar = 4;

// On one axis such distances scatter this much more than in the whole space.
constexpr double kAxisScatter = 5;

// The depth between levels goes as the squared distance to them over this share of the side, as the
// error of interpolation does. It goes on beyond 1, since two or three levels fool any fit.
constexpr double kLevelDistance = 0.15;
constexpr double kMostLevelDepth = 2;

// Gaps matter if the probes are on average this many spacings beyond kNear, each counted up to the
// second number.
constexpr double kMeanExcess = 0.25;
constexpr double kMostExcess = 8;

// Halfway between three even levels, a bulge has this share of the values' deviation. It falls
// with a power of the levels' spacing, as the error of a polynomial through them does.
constexpr double kBulge = 0.2;
constexpr double kBulgeOrder = 5;
constexpr double kWidestLevels = 0.6;

// A direction with less than this share of the widest one's variance is unseen. Slopes along a
// line partly cancel, so those across it are steep: so many deviations to a side, up to the last.
constexpr double kUnseenVariance = 1e-4;
constexpr double kUnseenSlope = 10;
constexpr double kMostUnseen = 2;

constexpr double kLeastSpacing = 1e-12;

// Keeps the smallest, in order.
template <class T, class Less>
void keep_smallest(std::array<T, kWitnesses>& smallest, T next, Less less) {
  for (std::size_t i = 0; i < kWitnesses && less(next, smallest.back()); ++i) {
    if (less(next, smallest[i])) {
      std::swap(next, smallest[i]);
    }
  }
}

}  // namespace

// A spacing is the distance to the second nearest row, so that close pairs do not count.
DesignGaps::DesignGaps(const local::Rows& rows, std::size_t size, const Assumptions& box)
    : sides_(rows.dimension) {
  std::transform(box.upper.begin(), box.upper.end(), box.lower.begin(), sides_.begin(),
                 std::minus<>());
  const Index all = as_index(size);
  const Index count = std::min(all, kMostGapRows);
  points_ = Table::Map(rows.points.data(), all, as_index(rows.dimension))(
      spread_rows(all, count), Eigen::seqN(0, as_index(rows.dimension)));
  PointIndex index(rows.dimension);
  index.insert(0, points_.data(), as_size(count));
  inverse_squares_.resize(count);
  std::vector<Neighbour> found;
  for (Index row = 0; row < count; ++row) {
    index.nearest(&points_(row, 0), 3, found);
    inverse_squares_[row] = 1 / (found.back().squared_distance + kLeastSpacing * kLeastSpacing);
  }
  centre_ = points_.colwise().mean().transpose();
  const Matrix centred = (points_.rowwise() - centre_.transpose()).array().rowwise() /
                         Eigen::RowVectorXd::Map(sides_.data(), points_.cols()).array();
  const Spectrum spread = spectrum_of(centred.transpose().lazyProduct(centred));
  std::vector<Index> unseen;
  for (Index i = 0; i < spread.values.size(); ++i) {
    if (spread.values[i] < kUnseenVariance * spread.values.maxCoeff()) {
      unseen.push_back(i);
    }
  }
  unseen_directions_ = spread.vectors(Eigen::seqN(0, points_.cols()), unseen).transpose();
  levels_ = points_;
  level_spacings_.resize(count, points_.cols());
  for (Index axis = 0; axis < levels_.cols(); ++axis) {
    auto levels = levels_.col(axis);
    std::sort(levels.begin(), levels.end());
    for (Index row = 0; row < count; ++row) {
      const auto to = [&](Index step) {
        const Index other = row + step;
        return other < 0 || other >= count ? sides_[as_size(axis)]
                                           : std::abs(levels[other] - levels[row]);
      };
      level_spacings_(row, axis) =
          std::min({std::max(to(-1), to(1)), to(-2), to(2)}) + kLeastSpacing;
    }
  }
}

DesignGaps::Witness DesignGaps::witness(const double* point) const {
  std::array<Witness, kWitnesses> nearest;
  nearest.fill({HUGE_VAL, 0});
  const auto place = Eigen::RowVectorXd::Map(point, points_.cols());
  for (Index row = 0; row < points_.rows(); ++row) {
    keep_smallest(nearest, {(points_.row(row) - place).squaredNorm() * inverse_squares_[row], row},
                  [](const Witness& a, const Witness& b) { return a.square < b.square; });
  }
  return nearest.back();
}

double DesignGaps::distance_on_axis(Index axis, double coordinate) const {
  const auto distances =
      (levels_.col(axis).array() - coordinate).abs() / level_spacings_.col(axis).array();
  std::array<double, kWitnesses> nearest;
  nearest.fill(HUGE_VAL);
  for (Index row = 0; row < levels_.rows(); ++row) {
    keep_smallest(nearest, distances[row], std::less<>());
  }
  return nearest.back() / kAxisScatter;
}

bool DesignGaps::matter(const Table& probes) const {
  double sum = 0;
  for (Index row = 0; row < probes.rows(); ++row) {
    double distance = std::sqrt(witness(&probes(row, 0)).square);
    for (Index axis = 0; axis < probes.cols(); ++axis) {
      distance = std::max(distance, distance_on_axis(axis, probes(row, axis)));
    }
    sum += std::clamp(distance - kNear, 0.0, kMostExcess);
  }
  return sum > kMeanExcess * static_cast<double>(probes.rows());
}

template <class Number>
Number DesignGaps::depth(const double* point) const {
  const Witness found = witness(point);
  if (!(found.square > kNear * kNear && found.square < kFar * kFar)) {
    return found.square > kNear * kNear ? 1 : 0;
  }
  const auto square = squared_distance<Number>(point, &points_(found.row, 0), sides_.size());
  return ramp<Number>(square_root(square * inverse_squares_[found.row]), kNear, kFar);
}

template double DesignGaps::depth<double>(const double* point) const;
template Dual DesignGaps::depth<Dual>(const double* point) const;

double DesignGaps::depth_between_levels(const double* point) const {
  double deepest = 0;
  for (Index axis = 0; axis < levels_.cols(); ++axis) {
    const double distance = (levels_.col(axis).array() - point[axis]).abs().minCoeff();
    const double width =
        std::min(std::pow(distance / (kLevelDistance * sides_[as_size(axis)]), 2), kMostLevelDepth);
    if (width > deepest) {
      deepest = std::max(deepest, width * ramp(distance_on_axis(axis, point[axis]), kNear, kFar));
    }
  }
  return deepest;
}

double DesignGaps::blind_share(const double* point) const {
  const Index dimension = points_.cols();
  const Vector offset = (Vector::Map(point, dimension) - centre_)
                            .cwiseQuotient(Vector::Map(sides_.data(), dimension));
  double share =
      std::min(kUnseenSlope * unseen_directions_.lazyProduct(offset).norm(), kMostUnseen);
  for (Index axis = 0; axis < dimension; ++axis) {
    const auto levels = levels_.col(axis);
    const auto above = std::lower_bound(levels.begin(), levels.end(), point[axis]);
    if (above == levels.begin() || above == levels.end()) {
      continue;
    }
    const double spacing = *above - *(above - 1);
    const double t = (*above - point[axis]) / spacing;
    const double width = 2 * std::min(spacing / sides_[as_size(axis)], kWidestLevels);
    const double bulge = kBulge * 4 * t * (1 - t) * std::pow(width, kBulgeOrder);
    if (bulge > share) {
      share = std::max(share, bulge * ramp(distance_on_axis(axis, point[axis]), kNear, kFar));
    }
  }
  return share;
}

double DesignGaps::clearance(const double* point) const {
  const auto place = Eigen::RowVectorXd::Map(point, points_.cols());
  return std::sqrt((points_.rowwise() - place).rowwise().squaredNorm().minCoeff());
}

}  // namespace annr::detail
