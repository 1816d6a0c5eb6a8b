#include "models/density/terrain.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "models/density/survey.h"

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
constexpr Caution kCaution{1, 1};

// A terrain is tried once so many points hold mass, which is more than the tuning of a peak sees,
// unless the landscape is already this good.
constexpr Index kLeastPoints = 400;
constexpr double kGoodError = 0.03;

Settings for_plain_values(Settings settings) {
  settings.log = false;
  return settings;
}

// In the order told, since the smooth model takes the first samples to be spread like the rest.
Samples heights_of(const Evidence& evidence, Tail compression) {
  std::vector<Index> rows(as_size(evidence.size()));
  std::iota(rows.begin(), rows.end(), 0);
  std::sort(rows.begin(), rows.end(),
            [&](Index a, Index b) { return evidence.turns[a] < evidence.turns[b]; });
  Samples heights;
  heights.dimension = as_size(evidence.dimension());
  heights.outputs = heights.revision = 1;
  for (const Index row : rows) {
    const double* point = &evidence.points(row, 0);
    heights.points.insert(heights.points.end(), point, point + heights.dimension);
    heights.values.push_back(kTopHeight - compression.depth(evidence.depth(row)));
    heights.repeats.push_back(
        static_cast<std::uint32_t>(std::lround(1 / evidence.noise_shares[row])));
  }
  return heights;
}

}  // namespace

Terrain::Terrain(const Settings& settings, const Frame& frame, const Workers& workers,
                 const Readings& readings)
    : top_(readings.evidence.top()),
      floor_(readings.floor()),
      compression_{1 / (kKeptDepth * readings.evidence.mass_depth)},
      settings_(for_plain_values(settings)),
      heights_(heights_of(readings.evidence, compression_)),
      model_(settings_, heights_, frame, workers, kCaution),
      ceiling_(Chart(frame, Survey(frame, readings.evidence).shallow_points(), true),
               readings.evidence, uniform_spread(frame)),
      support_(support_of(frame, readings, Support::Border::Smooth)) {
  model_.catch_up();
}

double Terrain::error(const Walkers& walkers) const {
  Vector logs(walkers.logs.size());
  Vector deviations(logs.size());
  predict(walkers.places.data(), as_size(logs.size()), logs.data(), deviations.data());
  // Walkers count less where only the landscape sees mass.
  const Vector weights = (logs - walkers.logs).cwiseMin(0).array().exp();
  return weights.sum() > 0 ? weights.dot(capped_errors(deviations)) / weights.sum() : 1;
}

double Terrain::depth(double height) const { return compression_.stretch(kTopHeight - height); }

// `gradient` is null, or that of the height, which it turns into that of the result.
double Terrain::log_density(const double* point, double height, double* gradient) const {
  const bool inside = !support_ || support_->contains(point);
  if (gradient != nullptr) {
    Vector::Map(gradient, as_index(heights_.dimension)) *=
        inside ? compression_.slope(depth(height)) : 0;
  }
  return inside ? ceiling_.cap(point, top_ - depth(height), gradient) : floor_;
}

void Terrain::predict(const double* points, std::size_t count, double* logs,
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

void Terrain::gradient(const double* points, std::size_t count, double* gradients) const {
  const std::size_t dimension = heights_.dimension;
  std::vector<double> heights(count);
  model_.predict(points, count, heights.data(), nullptr);
  model_.gradient(points, count, gradients);
  for (std::size_t row = 0; row < count; ++row) {
    log_density(points + row * dimension, heights[row], gradients + row * dimension);
  }
}

PointPredictor Terrain::point_predictor() const {
  return [this, predict_height = model_.point_predictor()](const double* point, double* log) {
    predict_height(point, log);
    *log = log_density(point, *log);
  };
}

bool suits_terrain(const Evidence& evidence) {
  return evidence.size() > 0 && evidence.count_within(evidence.mass_depth) >= kLeastPoints;
}

std::unique_ptr<const Terrain> better_terrain(const Settings& settings, const Frame& frame,
                                              const Workers& workers, const Readings& readings,
                                              const Walkers& walkers, double error) {
  if (error < kGoodError) {
    return nullptr;
  }
  auto terrain = std::make_unique<const Terrain>(settings, frame, workers, readings);
  return terrain->error(walkers) < error ? std::move(terrain) : nullptr;
}

}  // namespace annr::detail
