#include "models/errors/error_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/noise_level.h"
#include "models/errors/mean_error.h"
#include "models/linear/weighted_mean.h"
#include "numeric/dimension.h"
#include "numeric/power.h"
#include "space/batch.h"

namespace annr::detail {
namespace {

// The constants were chosen on 23 functions in 1 to 20 dimensions. Halving or doubling this one
// or the next moves the coverage by a point or two.
constexpr double kFlatness = 1.5;

// A neighbour belongs to the same smooth piece if it is at most this many gradients away.
constexpr double kSteepest = 2;

// A jump leaves this share of the nearby values' range empty. Steep slopes pass for jumps at 0.4.
constexpr double kJumpShare = 0.6;

// A spline whose correction is this many deviations is not ringing, and needs no bound.
constexpr double kSignificant = 4;

// However sure the spline is, its correction may be off by this share: a feature that no sample has
// touched still has tails.
constexpr double kLeastSpread = 0.01;

// The mean of |X| for a normal X.
double folded_mean(double mean, double deviation) {
  constexpr double kRootTwoOverPi = 0.7978845608028654;
  if (!(deviation > 0)) {
    return mean;
  }
  const double ratio = mean / deviation;
  return deviation * kRootTwoOverPi * std::exp(-ratio * ratio / 2) +
         mean * std::erf(ratio / std::sqrt(2.0));
}

}  // namespace

ErrorModel::ErrorModel(const Samples& samples, const PointIndex& index, const Linear& linear,
                       const std::vector<double>& noise)
    : samples_(samples),
      index_(index),
      linear_(linear),
      noise_(noise),
      locator_(linear),
      spline_(samples.dimension, kFlatness),
      sides_(samples, index),
      interpolated_(samples.outputs),
      units_(samples.outputs),
      slopes_(samples.outputs),
      scaled_(samples.outputs) {}

double ErrorModel::microseconds(const Linear& linear, const Samples& samples) {
  return linear.microseconds() + static_cast<double>(samples.dimension * (4 + samples.outputs));
}

void ErrorModel::look_at(const double* point) {
  bring_in_range(index_.torus(), point, point_.data());
  surround(point_.data());
  measure_slopes();
  fit_spline(point_.data());
  sides_fitted_ = false;
}

// Half the way from the linear prediction to a sample's value, which cannot overflow.
double ErrorModel::gap(PointId id, std::size_t output) const {
  return samples_.value(id)[output] / 2 - interpolated_[output] / 2;
}

// The standard deviation that the corners' noise gives the linear prediction.
double ErrorModel::noise(std::size_t output) const {
  double deviation = 0;
  for (const Corner& corner : corners_) {
    if (const double own = deviation_of(samples_, corner.id, output, noise_[output]); own > 0) {
      deviation = std::hypot(deviation, corner.weight * own);
    }
  }
  return deviation;
}

// Takes the simplex's corners, and the nearest other samples until there are d + 2: d + 1 may have
// the same value by chance, as around a peak.
void ErrorModel::surround(const double* point) {
  const Face& face = locator_.locate(point);
  linear_.interpolate(face, interpolated_.data());
  beyond_hull_ = face.height();
  corners_.clear();
  for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
    const PointId id = face.id(vertex);
    corners_.push_back({id, face.distance(vertex), face.weight(vertex)});
  }

  index_.nearest(point, spline_.capacity(), neighbours_);
  std::sort(neighbours_.begin(), neighbours_.end(), [](const Neighbour& a, const Neighbour& b) {
    return a.squared_distance > b.squared_distance;
  });
  for (auto next = neighbours_.rbegin();
       next != neighbours_.rend() && corners_.size() < samples_.dimension + 2; ++next) {
    if (std::none_of(corners_.begin(), corners_.end(),
                     [&](const Corner& corner) { return corner.id == next->id; })) {
      corners_.push_back({next->id, std::sqrt(next->squared_distance), 0});
    }
  }
}

void ErrorModel::measure_slopes() {
  double runs = 0;
  for (const Corner& corner : corners_) {
    runs += power(corner.distance, 2);
  }
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    double unit = 0;
    for (const Corner& corner : corners_) {
      const double size = std::abs(gap(corner.id, output));
      unit = std::isfinite(size) ? std::max(unit, size) : unit;
    }
    double rises = 0;
    for (const Corner& corner : corners_) {
      const double rise = gap(corner.id, output) / unit;
      rises += std::isfinite(rise) ? rise * rise : 0;
    }
    units_[output] = unit;
    slopes_[output] = runs > 0 ? std::sqrt(rises / runs) : 0;
  }
}

// A neighbour that the slope here cannot explain is beyond a jump or up a peak, and says nothing
// of this simplex.
bool ErrorModel::is_same_piece(const Neighbour& neighbour) const {
  const double run =
      kSteepest * std::sqrt(static_cast<double>(samples_.dimension) * neighbour.squared_distance);
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    if (units_[output] > 0 &&
        !(std::abs(gap(neighbour.id, output)) / units_[output] <= run * slopes_[output])) {
      return false;
    }
  }
  return true;
}

void ErrorModel::fit_spline(const double* point) {
  spline_.start(point, samples_.outputs);
  for (const Neighbour& neighbour : neighbours_) {
    if (!is_same_piece(neighbour)) {
      continue;
    }
    for (std::size_t output = 0; output < samples_.outputs; ++output) {
      scaled_[output] = units_[output] > 0 ? gap(neighbour.id, output) / units_[output] : 0;
    }
    Coordinates scratch;
    spline_.add(index_.torus().image(samples_.point(neighbour.id), point, scratch.data()),
                scaled_.data());
  }
  fitted_ = spline_.solve();
}

// The middle of the empty range, if the values nearby fall into two groups far apart and the
// simplex has corners in both.
std::optional<double> ErrorModel::find_jump(std::size_t output) {
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  levels_.clear();
  for (const Corner& corner : corners_) {
    if (corner.weight > 0) {
      levels_.push_back(gap(corner.id, output));
      lowest = std::min(lowest, levels_.back());
      highest = std::max(highest, levels_.back());
    }
  }
  for (const Neighbour& neighbour : neighbours_) {
    levels_.push_back(gap(neighbour.id, output));
  }
  std::sort(levels_.begin(), levels_.end());
  const double least = kJumpShare * (levels_.back() - levels_.front());
  const auto step =
      std::adjacent_find(levels_.begin(), levels_.end(), [&](double below, double above) {
        return above - below > least && lowest <= below && above <= highest;
      });
  return step != levels_.end() ? std::optional(step[0] / 2 + step[1] / 2) : std::nullopt;
}

ErrorModel::Misfit ErrorModel::misfit(std::size_t output, double prediction) {
  const double half_unit = units_[output];
  Misfit misfit{HUGE_VAL, 0, 0, 2 * (slopes_[output] * beyond_hull_) * half_unit,
                std::isfinite(interpolated_[output]) ? find_jump(output) : std::nullopt};
  for (const Corner& corner : corners_) {
    const double error = difference(samples_.value(corner.id)[output], prediction);
    if (corner.weight > 0 || std::isfinite(error)) {
      misfit.largest = std::max(misfit.largest, error);
    }
  }
  misfit.largest += 2 * misfit.extrapolation;
  if (fitted_ && !misfit.jump && std::isfinite(prediction) && std::isfinite(misfit.largest)) {
    const double spline = interpolated_[output] + 2 * spline_.prediction(output) * half_unit;
    misfit.bias = difference(spline, prediction);
    misfit.spread = std::max(2 * spline_.deviation(output, corners_.size()) * half_unit,
                             kLeastSpread * misfit.bias);
  }
  return misfit;
}

// The error if the truth is one of the corners' values: by their weights, on the likelier side.
double ErrorModel::mean_corner_error(std::size_t output, double prediction,
                                     std::optional<double> jump) {
  const auto is_above = [&](PointId id) { return jump && gap(id, output) > *jump; };
  WeightedMean above;
  WeightedMean below;
  for (const Corner& corner : corners_) {
    (is_above(corner.id) ? above : below)
        .add(corner.weight, difference(samples_.value(corner.id)[output], prediction));
  }
  if (!jump) {
    return below.value();
  }
  if (!std::exchange(sides_fitted_, true)) {
    sides_.look_at(point_.data());
  }
  const double chance = sides_.chance(is_above);
  return chance * above.value() + (1 - chance) * below.value();
}

double ErrorModel::deviation(std::size_t output, double prediction) {
  if (neighbours_.back().squared_distance == 0) {
    return noise(output);
  }
  if (samples_.size() == 1) {
    return HUGE_VAL;
  }
  const Misfit found = misfit(output, prediction);
  const double width = std::min(found.largest, found.bias + 2 * found.spread);
  return std::max(width / 2, noise(output));
}

double ErrorModel::expected_error(std::size_t output, double prediction) {
  const Misfit found = misfit(output, prediction);
  const bool trusted = found.bias < HUGE_VAL && found.bias > kSignificant * found.spread;
  const double bound =
      trusted ? found.largest
              : mean_corner_error(output, prediction, found.jump) + found.extrapolation;
  return std::max(std::min(bound, folded_mean(found.bias, found.spread)),
                  folded_mean(0, noise(output)));
}

}  // namespace annr::detail
