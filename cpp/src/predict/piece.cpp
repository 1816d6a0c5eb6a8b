#include "predict/piece.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "predict/boundary.h"
#include "predict/stretch.h"
#include "predict/trend.h"

namespace annr::detail {
namespace {

constexpr int kMostSplits = 3;

// Shares of the range of values.
constexpr double kLeastGap = 0.2;
constexpr double kRoughError = 0.002;  // A spline that does better than this crosses no jump.
constexpr double kOvershoot = 0.5;

// Sides must cut the error to this share, and each must fit to within a share of the gap.
constexpr double kSplitGain = 0.25;
constexpr double kSideError = 0.2;
constexpr double kPlateauShare = 0.05;

// An interval that no point's key is in.
struct Gap {
  Vector keys;
  double from;
  double to;

  double width() const { return to - from; }
};

// Where a jump may be: at the edge of a plateau of equal values, or else in the widest gap.
std::optional<Gap> find_gap(const Vector& keys) {
  if (keys.size() == 0) {
    return {};
  }
  std::vector<double> sorted(keys.begin(), keys.end());
  std::sort(sorted.begin(), sorted.end());
  const double lowest = sorted.front();
  const double highest = sorted.back();
  if (lowest == highest) {
    return {};
  }
  const auto above_lowest = std::upper_bound(sorted.begin(), sorted.end(), lowest);
  const auto first_highest = std::lower_bound(sorted.begin(), sorted.end(), highest);
  const double plateau = std::max(2.0, kPlateauShare * static_cast<double>(sorted.size()));
  if (std::isinf(lowest) || static_cast<double>(above_lowest - sorted.begin()) > plateau) {
    return Gap{keys, lowest, *above_lowest};
  }
  if (static_cast<double>(sorted.end() - first_highest) > plateau) {
    return Gap{keys, *(first_highest - 1), highest};
  }
  Gap widest{keys, lowest, lowest};
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] - sorted[i - 1] > widest.width()) {
      widest.from = sorted[i - 1];
      widest.to = sorted[i];
    }
  }
  return widest.width() >= kLeastGap * (highest - lowest) ? std::optional(widest) : std::nullopt;
}

// The likelier of a round spline and one stretched along the level sets that it found.
SplineFit fit_steered(const Cloud& cloud, double flatness) {
  SplineFit round = fit_spline(cloud, {}, flatness);
  if (cloud.dimension() == 1 || cloud.size() <= 2 * cloud.dimension()) {
    return round;
  }
  SplineFit steered =
      fit_spline(cloud, stretch_for(round.spline, cloud.points, true), round.spline.flatness);
  return std::move(steered.surprise < round.surprise ? steered : round);
}

Piece fit(const Cloud& cloud, double flatness, int splits);

// The two sides of a gap, as yet without a boundary.
Piece fit_sides(const Cloud& cloud, const Gap& gap, double flatness, int splits) {
  const Cloud below = cloud.where([&](Index row) { return gap.keys[row] <= gap.from; });
  const Cloud above = cloud.where([&](Index row) { return gap.keys[row] > gap.from; });
  Piece piece;
  piece.below = std::make_unique<Piece>(fit(below, flatness, splits + 1));
  piece.above = std::make_unique<Piece>(fit(above, flatness, splits + 1));
  piece.jump = gap.width();
  const double share = static_cast<double>(below.size()) / static_cast<double>(cloud.size());
  piece.error = share * piece.below->error + (1 - share) * piece.above->error;
  return piece;
}

// The split at a gap, if its sides fit much better than the whole did.
std::optional<Piece> try_split(const Cloud& cloud, const std::optional<Gap>& gap, double error,
                               double flatness, int splits) {
  if (!gap) {
    return {};
  }
  Piece sides = fit_sides(cloud, *gap, flatness, splits);
  const double worse = std::max(sides.below->error, sides.above->error);
  if (sides.error < kSplitGain * error &&
      worse < kSideError * gap->width() * static_cast<double>(cloud.values.cols())) {
    sides.spline = fit_boundary(cloud, gap->keys, gap->from);
    return sides;
  }
  return {};
}

Piece fit(const Cloud& cloud, double flatness, int splits) {
  Piece whole;
  whole.lowest = cloud.values.colwise().minCoeff();
  whole.highest = cloud.values.colwise().maxCoeff();
  if (whole.lowest == whole.highest) {
    whole.spline.constant = whole.lowest;
    return whole;
  }
  const std::optional<Gap> gap =
      splits < kMostSplits ? find_gap(cloud.values.col(0)) : std::nullopt;
  if (gap && (std::isinf(gap->from) || is_two_valued(cloud))) {
    Piece sides = fit_sides(cloud, *gap, flatness, splits);
    sides.spline = fit_boundary(cloud, gap->keys, gap->from);
    return sides;
  }

  SplineFit smooth = fit_steered(cloud, flatness);
  const Vector range = whole.highest - whole.lowest;
  whole.error = smooth.misses.mean();
  if (splits < kMostSplits && whole.error > kRoughError * range.sum()) {
    std::optional<Piece> sides = try_split(cloud, gap, whole.error, flatness, splits);
    if (!sides && splits == 0) {
      sides = try_split(cloud, find_gap(detrended(cloud)), whole.error, flatness, splits);
    }
    if (sides) {
      return std::move(*sides);
    }
  }
  whole.spline = std::move(smooth.spline);

  whole.lowest -= kOvershoot * range;
  whole.highest += kOvershoot * range;
  return whole;
}

}  // namespace

Piece fit_piece(const Cloud& cloud, double flatness, bool log) {
  if (!log) {
    return fit(cloud, flatness, 0);
  }
  const bool splits_once = std::isinf(cloud.values.minCoeff()) || is_two_valued(cloud);
  return fit(cloud, flatness, splits_once ? kMostSplits - 1 : kMostSplits);
}

bool is_two_valued(const Cloud& cloud) {
  Index other = 0;
  for (Index row = 1; row < cloud.size(); ++row) {
    if (cloud.values.row(row) == cloud.values.row(0)) {
      continue;
    }
    if (other > 0 && cloud.values.row(row) != cloud.values.row(other)) {
      return false;
    }
    other = row;
  }
  return other > 0;
}

}  // namespace annr::detail
