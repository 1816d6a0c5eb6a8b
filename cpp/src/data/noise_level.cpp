#include "data/noise_level.h"

#include <algorithm>
#include <cmath>

#include "kernels/held_out.h"
#include "numeric/dimension.h"
#include "numeric/random.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// So many repeats give the level within a sixth.
constexpr double kEnoughRepeats = 20;

// So many residuals give it within a tenth.
constexpr std::size_t kResiduals = 300;

// Flatter kernels follow f better, but magnify the noise of close neighbours without bound.
constexpr double kFlatness = 0.7;

// A low quantile passes over the residuals at jumps and peaks, where samples crowd.
constexpr double kQuantile = 0.4;
constexpr double kNormalQuantile = 0.5244;  // The same quantile of |N(0, 1)|.

double repeats_of(const Samples& samples, std::size_t row) {
  return samples.repeats.empty() ? 1 : samples.repeats[row];
}

std::vector<std::size_t> rows_evenly(const Samples& samples) {
  std::vector<std::size_t> rows(std::min(samples.size(), kResiduals));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = i * samples.size() / rows.size();
  }
  return rows;
}

// The samples nearest to uniform points of their bounding box.
std::vector<std::size_t> rows_by_volume(const Samples& samples, const PointIndex& index) {
  Coordinates sides{};
  for (std::size_t i = 0; i < samples.points.size(); ++i) {
    sides[i % samples.dimension] = std::max(sides[i % samples.dimension], samples.points[i]);
  }
  Random random(0);
  std::vector<std::size_t> rows(kResiduals);
  for (std::size_t& row : rows) {
    Coordinates point;
    for (std::size_t axis = 0; axis < samples.dimension; ++axis) {
      point[axis] = sides[axis] * random.uniform();
    }
    row = index.nearest(point.data()).id;
  }
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

// Each output's level by the held-out residuals at these rows.
std::vector<double> levels_at(const std::vector<std::size_t>& rows, const Samples& samples,
                              const PointIndex& index) {
  const std::size_t outputs = samples.outputs;
  HeldOutFit fit(samples.dimension, kFlatness);
  std::vector<std::vector<double>> residuals(outputs);
  std::vector<Neighbour> found;
  std::vector<double> gaps(outputs);
  for (const std::size_t row : rows) {
    index.nearest(samples.point(row), fit.capacity() + 1, found);
    fit.start(samples.point(row), outputs);
    for (const Neighbour& neighbour : found) {
      for (std::size_t output = 0; output < outputs; ++output) {
        gaps[output] = samples.value(neighbour.id)[output] - samples.value(row)[output];
      }
      if (neighbour.id != row &&
          std::all_of(gaps.begin(), gaps.end(), [](double gap) { return std::isfinite(gap); })) {
        fit.add(samples.point(neighbour.id), gaps.data());
      }
    }
    if (!fit.solve()) {
      continue;
    }
    const double scale = std::sqrt(repeats_of(samples, row)) / std::hypot(1.0, fit.noise_gain());
    for (std::size_t output = 0; output < outputs; ++output) {
      if (const double size = std::abs(fit.prediction(output)) * scale; std::isfinite(size)) {
        residuals[output].push_back(size);
      }
    }
  }
  std::vector<double> levels;
  for (std::vector<double>& sizes : residuals) {
    std::sort(sizes.begin(), sizes.end());
    const auto rank = static_cast<std::size_t>(kQuantile * static_cast<double>(sizes.size()));
    levels.push_back(sizes.empty() ? 0 : sizes[rank] / kNormalQuantile);
  }
  return levels;
}

}  // namespace

std::vector<double> estimate_noise_level(const Samples& samples) {
  std::vector<double> levels(samples.outputs);
  double freedom = 0;
  for (std::size_t row = 0; row < samples.size(); ++row) {
    freedom += repeats_of(samples, row) - 1;
  }
  if (freedom >= kEnoughRepeats) {
    std::transform(samples.scatter.begin(), samples.scatter.end(), levels.begin(),
                   [&](double scatter) { return std::sqrt(scatter / freedom); });
  } else if (samples.size() > samples.dimension + 2) {
    // Samples crowd where f is hard to fit, as at a jump, or else leave such places empty, as in a
    // density's tails. Either choice of rows can only overrate the noise.
    PointIndex index(samples.dimension);
    index.insert(0, samples.points.data(), samples.size());
    levels = levels_at(rows_evenly(samples), samples, index);
    const std::vector<double> other = levels_at(rows_by_volume(samples, index), samples, index);
    std::transform(levels.begin(), levels.end(), other.begin(), levels.begin(),
                   [](double a, double b) { return std::min(a, b); });
  }
  return levels;
}

double deviation_of(const Samples& samples, std::size_t row, std::size_t output, double level) {
  const double own = samples.deviation(row, output);
  return std::isnan(own) ? level / std::sqrt(repeats_of(samples, row)) : own;
}

std::vector<double> noise_levels(const Samples& samples) {
  const bool any_estimated = std::any_of(samples.noise.begin(), samples.noise.end(),
                                         [](const OutputNoise& noise) { return noise.estimated; });
  std::vector<double> levels =
      any_estimated ? estimate_noise_level(samples) : std::vector<double>(samples.outputs);
  for (std::size_t output = 0; output < levels.size(); ++output) {
    if (const OutputNoise noise = samples.noise_of(output); !noise.estimated) {
      levels[output] = noise.level;
    }
  }
  return levels;
}

}  // namespace annr::detail
