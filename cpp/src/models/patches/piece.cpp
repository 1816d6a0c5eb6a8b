#include "models/patches/piece.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "models/patches/boundary.h"
#include "models/patches/stretch.h"
#include "models/patches/trend.h"
#include "numeric/ablation.h"

namespace annr::detail::local {
namespace {

constexpr int kMostSplits = 3;  // Enough for four phases that meet.

// Shares of the range of values. Smooth values seldom leave so wide a gap, and a spline that
// errs less than this crosses no jump; both only save the time of a split that would lose.
constexpr double kLeastGap = 0.2;
constexpr double kRoughError = 0.002;

// A peak between samples needs some room above them; ringing needs a bound.
constexpr double kOvershoot = 0.5;

// Any cut lowers the residuals, so a jump must lower them to this share, and stand clear of each
// side's residuals.
constexpr double kSplitGain = 0.25;
constexpr double kSideError = 0.2;

// So many equal values are no accident.
constexpr double kPlateauShare = 0.05;

// A feature far out in a cloud makes its spline ring in the middle. The nearest share of the cloud
// takes over if it lowers the residuals there to the second share. Its say in the blend grows by
// no more than the last factor, since it knows nothing of that feature.
constexpr double kInnerShare = 0.25;
constexpr double kInnerGain = 0.8;
constexpr double kMostInnerSay = 4;

// Level sets bend within a patch, so a kernel longer than five times its width gains nothing.
constexpr double kSteeringFloor = 0.2;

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
  if (static_cast<double>(above_lowest - sorted.begin()) > plateau) {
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

class Fitter {
 public:
  explicit Fitter(const Metric& metric) : flatness_(metric.flatness), noise_(metric.noise) {
    if (metric.stretch.size() > 0) {  // Its columns are orthogonal.
      const Vector squares = metric.stretch.colwise().squaredNorm();
      unstretch_ = squares.cwiseInverse().asDiagonal() * metric.stretch.transpose();
    }
  }

  Piece fit(const Cloud& cloud, int splits) const {
    const double lowest = cloud.values.minCoeff();
    const double highest = cloud.values.maxCoeff();
    if (lowest == highest) {
      return constant(cloud);
    }
    // So few points of a slope would fall apart into plateaus of one point each.
    const bool has_slope = splits > 0 && cloud.size() <= 2 * cloud.dimension() + 2 &&
                           (cloud.size() == 2 || !is_two_valued(cloud));
    const bool may_split = splits < kMostSplits && !has_slope && uses(Part::Splits);
    if (may_split && is_two_valued(cloud)) {
      const Gap gap{cloud.values, lowest, highest};
      return with_boundary(fit_sides(cloud, gap, splits), cloud, gap);
    }
    Piece whole;
    whole.fit = fit_steered(cloud, splits > 0);
    whole.error = whole.fit.error();
    whole.lowest = lowest - kOvershoot * (highest - lowest);
    whole.highest = highest + kOvershoot * (highest - lowest);
    std::optional<Piece> split;
    if (may_split && whole.error > std::max(kRoughError * (highest - lowest), noise(cloud) / 2)) {
      split = try_split(cloud, cloud.values, whole.error, splits);
      if (!split && splits == 0 && uses(Part::Trend)) {
        split = try_split(cloud, detrended(cloud), whole.error, splits);
      }
      if (!split && splits == 0 && uses(Part::Inner)) {
        try_inner(cloud, whole);
      }
    }
    return std::move(split ? *split : whole);
  }

 private:
  double noise(const Cloud& cloud) const {
    return noise_.deviation > 0 ? noise_.deviation * cloud.typical_noise() : 0;
  }

  Piece constant(const Cloud& cloud) const {
    Piece piece;
    piece.lowest = piece.highest = piece.fit.spline.constant = cloud.values[0];
    piece.fit.noise = noise(cloud) / std::sqrt(static_cast<double>(cloud.size()));
    piece.fit.held_out.push_back({cloud.members.back().id, 0, 0, 0});
    return piece;
  }

  // The likelier of a round spline and one stretched along the level sets that it found. A linear
  // trend is easy to fit in any metric, so it has no say in the stretch.
  //
  // The patches' metric serves the strongest feature. A part of a cloud that keeps clear of it may
  // do better without.
  SplineFit fit_steered(const Cloud& all, bool is_part) const {
    Cloud cloud = all.where([&](Index row) { return !all.members[as_size(row)].redundant; });
    if (cloud.size() <= 2 * cloud.dimension()) {
      cloud = all;
    }
    SplineFit round = fit_spline(cloud, {}, flatness_, noise_);
    if (cloud.dimension() == 1 || cloud.size() <= 2 * cloud.dimension() || !uses(Part::Steering)) {
      return round;
    }
    if (is_part && unstretch_.size() > 0) {
      const double scale = cloud.points.norm() / cloud.points.lazyProduct(unstretch_).norm();
      SplineFit plain = fit_spline(cloud, scale * unstretch_, round.spline.flatness, noise_);
      if (plain.cost < round.cost) {
        return plain;
      }
    }
    const Matrix moment = round.spline.gradient_moment(cloud.points, cloud.size(), true);
    SplineFit steered = fit_spline(cloud, stretch_for(moment, kSteeringFloor, cloud.points),
                                   round.spline.flatness, noise_);
    return std::move(steered.cost < round.cost ? steered : round);
  }

  // The choice of the smoother stencil, as in Harten et al. (1987).
  void try_inner(const Cloud& cloud, Piece& whole) const {
    const Index size = std::lround(kInnerShare * static_cast<double>(cloud.size()));
    const Cloud inner = cloud.where([&](Index row) { return row >= cloud.size() - size; });
    if (size <= 2 * cloud.dimension() + 2 || inner.values.minCoeff() == inner.values.maxCoeff()) {
      return;
    }
    SplineFit fit = fit_steered(inner, true);
    const std::size_t count = std::min(fit.held_out.size(), whole.fit.held_out.size());
    const auto misses = [&](const std::vector<HeldOut>& points) {
      return std::accumulate(
          points.end() - as_index(count), points.end(), 0.0,
          [](double sum, const HeldOut& point) { return sum + std::abs(point.residual); });
    };
    if (misses(fit.held_out) < kInnerGain * misses(whole.fit.held_out)) {
      whole.fit = std::move(fit);
      whole.error = std::max(whole.fit.error(), whole.error / kMostInnerSay);
    }
  }

  Piece fit_sides(const Cloud& cloud, const Gap& gap, int splits) const {
    const Cloud below = cloud.where([&](Index row) { return gap.keys[row] <= gap.from; });
    const Cloud above = cloud.where([&](Index row) { return gap.keys[row] > gap.from; });
    Piece piece;
    piece.below = std::make_unique<Piece>(fit(below, splits + 1));
    piece.above = std::make_unique<Piece>(fit(above, splits + 1));
    piece.jump = gap.width();
    const double share = static_cast<double>(below.size()) / static_cast<double>(cloud.size());
    piece.error = share * piece.below->error + (1 - share) * piece.above->error;
    return piece;
  }

  static Piece with_boundary(Piece sides, const Cloud& cloud, const Gap& gap) {
    sides.fit.spline = fit_boundary(cloud, gap.keys, gap.from);
    return sides;
  }

  // The split at a gap in the keys, if its sides fit much better than the whole did.
  std::optional<Piece> try_split(const Cloud& cloud, const Vector& keys, double error,
                                 int splits) const {
    const std::optional<Gap> gap = find_gap(keys);
    if (!gap) {
      return {};
    }
    Piece sides = fit_sides(cloud, *gap, splits);
    const double worse = std::max({sides.below->error, sides.above->error, noise(cloud)});

    if (sides.error < kSplitGain * error + noise(cloud) / 2 && worse < kSideError * gap->width()) {
      return with_boundary(std::move(sides), cloud, *gap);
    }
    return {};
  }

  double flatness_;
  Noise noise_;
  Matrix unstretch_;  // Back to the coordinates of the rows; empty if they are the cloud's.
};

}  // namespace

Piece fit_piece(const Cloud& cloud, const Metric& metric) { return Fitter(metric).fit(cloud, 0); }

bool is_two_valued(const Cloud& cloud) {
  const double lowest = cloud.values.minCoeff();
  const double highest = cloud.values.maxCoeff();
  return lowest < highest &&
         (cloud.values.array() == lowest || cloud.values.array() == highest).all();
}

}  // namespace annr::detail::local
