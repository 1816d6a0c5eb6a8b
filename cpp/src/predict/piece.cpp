#include "predict/piece.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "predict/boundary.h"
#include "predict/stretch.h"

namespace annr::detail {
namespace {

constexpr double kMostSplits = 3;

// Shares of the range of values.
constexpr double kLeastGap = 0.2;
constexpr double kRoughError = 0.002;  // A spline that does better than this crosses no jump.
constexpr double kOvershoot = 0.5;

// Sides must cut the error to this share, and each must fit to within a share of the gap.
constexpr double kSplitGain = 0.25;
constexpr double kSideError = 0.2;
constexpr double kPlateauShare = 0.05;

// An interval that none of the first output's values is in.
struct Gap {
  double from;
  double to;

  double width() const { return to - from; }
};

// Where a jump may be: at the edge of a plateau of equal values, or else in the widest gap.
std::optional<Gap> find_gap(const Cloud& cloud) {
  std::vector<double> sorted(cloud.values.data(), cloud.values.data() + cloud.size());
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
    return Gap{lowest, *above_lowest};
  }
  if (static_cast<double>(sorted.end() - first_highest) > plateau) {
    return Gap{*(first_highest - 1), highest};
  }
  Gap widest{lowest, lowest};
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] - sorted[i - 1] > widest.width()) {
      widest = {sorted[i - 1], sorted[i]};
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
Piece fit_sides(const Cloud& cloud, Gap gap, double flatness, int splits) {
  const Cloud below = cloud.where([&](Index row) { return cloud.values(row, 0) <= gap.from; });
  const Cloud above = cloud.where([&](Index row) { return cloud.values(row, 0) > gap.from; });
  Piece piece;
  piece.below = std::make_unique<Piece>(fit(below, flatness, splits + 1));
  piece.above = std::make_unique<Piece>(fit(above, flatness, splits + 1));
  piece.jump = gap.width();
  const double share = static_cast<double>(below.size()) / static_cast<double>(cloud.size());
  piece.error = share * piece.below->error + (1 - share) * piece.above->error;
  return piece;
}

Piece fit(const Cloud& cloud, double flatness, int splits) {
  Piece whole;
  whole.lowest = cloud.values.colwise().minCoeff();
  whole.highest = cloud.values.colwise().maxCoeff();
  if (whole.lowest == whole.highest) {
    whole.spline.constant = whole.lowest;
    return whole;
  }
  const std::optional<Gap> gap = splits < kMostSplits ? find_gap(cloud) : std::nullopt;
  if (gap && (std::isinf(gap->from) || is_two_valued(cloud))) {
    Piece sides = fit_sides(cloud, *gap, flatness, splits);
    sides.spline = fit_boundary(cloud, gap->from);
    return sides;
  }

  SplineFit smooth = fit_steered(cloud, flatness);
  const Vector range = whole.highest - whole.lowest;
  whole.error = smooth.misses.mean();
  if (gap && whole.error > kRoughError * range.sum()) {
    Piece sides = fit_sides(cloud, *gap, flatness, splits);
    const double worse = std::max(sides.below->error, sides.above->error);
    if (sides.error < kSplitGain * whole.error &&
        worse < kSideError * gap->width() * static_cast<double>(range.size())) {
      sides.spline = fit_boundary(cloud, gap->from);
      return sides;
    }
  }
  whole.spline = std::move(smooth.spline);

  whole.lowest -= kOvershoot * range;
  whole.highest += kOvershoot * range;
  return whole;
}

}  // namespace

Piece fit_piece(const Cloud& cloud, double flatness) { return fit(cloud, flatness, 0); }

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
