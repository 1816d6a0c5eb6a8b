#include "models/density/warped_model.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "models/density/training_set.h"

namespace annr::detail {
namespace {

// Depths are kept down to about this many mass depths, and beyond it count by their logarithm.
// Between 1 and 3 it makes no difference.
constexpr double kKeptDepth = 2;

// The top's height. With values of both signs, the smooth model tries no transform of its own.
constexpr double kTopHeight = 5;

// A logarithm that overshoots invents mass without bound. So where the patches disagree by much
// more than the first number, predictions are lowered by the second times their scatter. Twice as
// much makes no difference.
constexpr Penalty kPenalty{1, 1};

// No value lies above the top, so it only has to be positive.
constexpr double kLeastWarpSlope = 0.01;

// A warped model is tried once so many points hold mass, which is more than the tuning of a peak
// sees, unless the mixture is already this good.
constexpr Index kLeastPoints = 400;
constexpr double kGoodMixtureError = 0.03;

// In the order told, since the smooth model takes the first samples to be spread like the rest.
Samples heights_of(const LogValues& data, Tail compression) {
  std::vector<Index> rows(as_size(data.size()));
  std::iota(rows.begin(), rows.end(), 0);
  std::sort(rows.begin(), rows.end(),
            [&](Index a, Index b) { return data.turns[as_size(a)] < data.turns[as_size(b)]; });
  Samples heights;
  heights.dimension = as_size(data.dimension());
  heights.outputs = heights.revision = 1;
  heights.noise = {data.noise};
  const bool has_deviations = !data.deviations.array().isNaN().all();
  for (const Index row : rows) {
    const double* point = &data.points(row, 0);
    heights.points.insert(heights.points.end(), point, point + heights.dimension);
    heights.values.push_back(kTopHeight - compression.depth(data.depth(row)));
    if (has_deviations) {
      heights.deviations.push_back(data.deviations[row]);
    }
    heights.repeats.push_back(static_cast<std::uint32_t>(std::lround(1 / data.noise_shares[row])));
  }
  return heights;
}

}  // namespace

WarpedModel::WarpedModel(const Frame& frame, const Workers& workers, const CensoredLogs& censored)
    : top_(censored.finite.top()),
      floor_(censored.floor()),
      compression_{1 / (kKeptDepth * censored.finite.mass_depth), kLeastWarpSlope},
      heights_(heights_of(censored.finite, compression_)),
      model_(heights_, frame, workers, kPenalty),
      envelope_(Whitening(frame, TrainingSet(frame, censored.finite).shallow_points(), true),
                censored.finite, uniform_spread(frame)),
      support_(support_of(frame, censored)) {
  model_.catch_up();
}

double WarpedModel::error(const Walkers& walkers) const {
  Vector logs(walkers.logs.size());
  Vector deviations(logs.size());
  predict(walkers.places.data(), as_size(logs.size()), logs.data(), deviations.data());
  // Walkers count less where only the mixture sees mass.
  const Vector weights = (logs - walkers.logs).cwiseMin(0).array().exp();
  return weights.sum() > 0 ? weights.dot(capped_errors(deviations)) / weights.sum() : 1;
}

double WarpedModel::depth(double height) const { return compression_.stretch(kTopHeight - height); }

// `gradient` is null, or that of the height, which it turns into that of the result.
double WarpedModel::log_density(const double* point, double height, double* gradient) const {
  const bool inside = !support_ || support_->contains(point);
  if (gradient != nullptr) {
    Vector::Map(gradient, as_index(heights_.dimension)) *=
        inside ? compression_.slope(depth(height)) : 0;
  }
  return inside ? envelope_.cap(point, top_ - depth(height), gradient) : floor_;
}

void WarpedModel::predict(const double* points, std::size_t count, double* logs,
                          double* deviations) const {
  model_.predict(points, count, logs, deviations);
  for (std::size_t row = 0; row < count; ++row) {
    const double* point = points + row * heights_.dimension;
    if (deviations != nullptr) {
      deviations[row] = with_border(deviations[row] * compression_.slope(depth(logs[row])),
                                    support_ ? support_->chance(point) : 1);
    }
    logs[row] = log_density(point, logs[row]);
  }
}

void WarpedModel::gradient(const double* points, std::size_t count, double* gradients) const {
  const std::size_t dimension = heights_.dimension;
  std::vector<double> heights(count);
  model_.predict(points, count, heights.data(), nullptr);
  model_.gradient(points, count, gradients);
  for (std::size_t row = 0; row < count; ++row) {
    log_density(points + row * dimension, heights[row], gradients + row * dimension);
  }
}

PointPredictor WarpedModel::point_predictor() const {
  return [this, predict_height = model_.point_predictor()](const double* point, double* log) {
    predict_height(point, log);
    *log = log_density(point, *log);
  };
}

bool suits_warped(const LogValues& data) {
  return data.size() > 0 && data.count_within(data.mass_depth) >= kLeastPoints;
}

std::unique_ptr<const WarpedModel> better_warped(const Frame& frame, const Workers& workers,
                                                 const CensoredLogs& censored,
                                                 const Walkers& walkers, double error) {
  if (error < kGoodMixtureError) {
    return nullptr;
  }
  auto warped = std::make_unique<const WarpedModel>(frame, workers, censored);
  return warped->error(walkers) < error ? std::move(warped) : nullptr;
}

}  // namespace annr::detail
