#include "models/errors/mean_error.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "data/significance.h"
#include "numeric/dimension.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Predictors extrapolate within about this share of a side from a wall.
constexpr double kWallWidth = 0.03;
constexpr double kMostWallEmphasis = 16;  // More would leave the interior too few picks.
constexpr double kHeadroom = 64;          // Twice the emphasis and more, so no interest overflows.

// So many local errors give their mean within a tenth.
constexpr double kPicks = 1000;
constexpr double kEvenShare = 0.3;  // As many more, as a share, are spent whatever the interest.

// So many outputs show where all of them vary.
constexpr std::size_t kGuidingOutputs = 8;

// Many cheap points that stand for the domain, or for the density. Errors often sit in a tiny part
// of it, so the costly local errors are taken where the interest is.
struct ErrorProbes {
  std::vector<double> points;
  std::vector<double> weights;   // A row for each point, a column for each output; empty if even.
  std::vector<double> interest;  // A row for each point, and any number of columns.
};

// Enough to land between the close samples at a jump. Above 8-D, searches are slow, and samples do
// not come that close.
std::size_t probe_count(const Samples& samples) {
  constexpr std::size_t kFewest = 4096;
  constexpr std::size_t kMost = 32768;
  constexpr std::size_t kPerSample = 64;
  constexpr std::size_t kMaxClusteredDimension = 8;
  return samples.dimension > kMaxClusteredDimension
             ? kFewest
             : std::clamp(kPerSample * samples.size(), kFewest, kMost);
}

// On the calling thread, since a domain's test may be the user's code.
std::vector<double> uniform_points(const Frame& frame, std::size_t count) {
  std::vector<double> points(count * frame.dimension());
  Random random(0);
  frame.draw(random, count, points.data());
  return points;
}

// Scales each column to a sum of 1, unless it is all zeros.
void normalise(std::vector<double>& table, std::size_t columns) {
  for (std::size_t column = 0; column < columns; ++column) {
    double sum = 0;
    for (std::size_t i = column; i < table.size(); i += columns) {
      sum += table[i];
    }
    for (std::size_t i = column; i < table.size() && sum > 0; i += columns) {
      table[i] /= sum;
    }
  }
}

// Beside a wall predictors extrapolate, which can cause most of the error.
double wall_emphasis(const double* point, const Frame& frame) {
  double clearance = 1;
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    const double position = frame.periodic(axis) ? 0.5 : point[axis] / frame.sides()[axis];
    clearance = std::min({clearance, position, 1 - position});
  }
  return 1 + kWallWidth / (std::abs(clearance) + kWallWidth / kMostWallEmphasis);
}

// Uniform points, as interesting as the values around them differ.
ErrorProbes probe_domain(const Samples& samples, const PointIndex& index, const Frame& frame,
                         const Workers& workers) {
  const std::size_t count = probe_count(samples);
  const std::vector<std::size_t> guides = representative_outputs(samples, kGuidingOutputs);
  ErrorProbes probes{uniform_points(frame, count), {}, std::vector<double>(count * guides.size())};
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    std::vector<Neighbour> found;
    for (std::size_t probe = begin; probe < end; ++probe) {
      const double* point = &probes.points[probe * samples.dimension];
      index.nearest(point, samples.dimension + 2, found);
      // The divisions keep the sum over all probes finite.
      const double emphasis = wall_emphasis(point, frame) / static_cast<double>(count);
      for (std::size_t guide = 0; guide < guides.size(); ++guide) {
        double lowest = kInfinity;
        double highest = -kInfinity;
        for (const Neighbour& neighbour : found) {
          lowest = std::min(lowest, samples.value(neighbour.id)[guides[guide]]);
          highest = std::max(highest, samples.value(neighbour.id)[guides[guide]]);
        }
        probes.interest[probe * guides.size() + guide] =
            (highest / kHeadroom - lowest / kHeadroom) * emphasis;
      }
    }
  };
  workers.for_each(count, static_cast<double>(samples.dimension * samples.dimension), task);
  return probes;
}

// Points beside samples, weighted by the mass that each sample stands for.
ErrorProbes probe_density(const Samples& samples, const PointIndex& index, const Frame& frame,
                          const Workers& workers) {
  const std::size_t dimension = samples.dimension;
  const std::size_t count = std::min(samples.size(), probe_count(samples));
  ErrorProbes probes{
      uniform_points(frame, count), std::vector<double>(count * samples.outputs), {}};
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    std::vector<Neighbour> found;
    for (std::size_t probe = begin; probe < end; ++probe) {
      const std::size_t row = probe * samples.size() / count;
      const double* sample = samples.point(row);
      index.nearest(sample, dimension + 2, found);
      const double spacing = std::max(std::sqrt(found.back().squared_distance), 1e-150);
      for (std::size_t output = 0; output < samples.outputs; ++output) {
        probes.weights[probe * samples.outputs + output] =
            samples.value(row)[output] + static_cast<double>(dimension) * std::log(spacing);
      }
      // Half the spacing towards a uniform point.
      double* point = &probes.points[probe * dimension];
      double square = 0;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        square += (point[axis] - sample[axis]) * (point[axis] - sample[axis]);
      }
      const double step = spacing / std::max(2 * std::sqrt(square), spacing);
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        point[axis] = sample[axis] + step * (point[axis] - sample[axis]);
      }
    }
  };
  workers.for_each(count, static_cast<double>(dimension * dimension), task);
  for (std::size_t output = 0; output < samples.outputs; ++output) {
    double heaviest = std::numeric_limits<double>::lowest();
    for (std::size_t i = output; i < probes.weights.size(); i += samples.outputs) {
      heaviest = std::max(heaviest, probes.weights[i]);
    }
    for (std::size_t i = output; i < probes.weights.size(); i += samples.outputs) {
      probes.weights[i] = std::exp(probes.weights[i] - heaviest);
    }
  }
  normalise(probes.weights, samples.outputs);
  probes.interest = probes.weights;
  return probes;
}

struct Pick {
  std::size_t probe;
  double chance;
};

// A systematic sample of the probes, in proportion to their interest.
std::vector<Pick> pick(std::vector<double> interest, std::size_t count) {
  const std::size_t columns = interest.size() / count;
  normalise(interest, columns);
  std::vector<Pick> picks;
  double due = 0.5;
  for (std::size_t probe = 0; probe < count; ++probe) {
    const double* row = interest.data() + probe * columns;
    const double share = std::accumulate(row, row + columns, 0.0) /
                         static_cast<double>(std::max<std::size_t>(columns, 1));
    const double chance = std::min(1.0, kPicks * (share + kEvenShare / static_cast<double>(count)));
    due += chance;
    if (due >= 1) {
      due -= 1;
      picks.push_back({probe, chance});
    }
  }
  return picks;
}

}  // namespace

std::vector<double> mean_error(const LocalError& error, const Samples& samples,
                               const PointIndex& index, const Frame& frame,
                               const Workers& workers) {
  const std::size_t outputs = samples.outputs;
  std::vector<double> means(outputs, samples.size() > 1 ? 0 : kInfinity);
  if (samples.size() == 1) {
    return means;
  }
  const ErrorProbes probes =
      (samples.log ? probe_density : probe_domain)(samples, index, frame, workers);
  const std::size_t count = probes.points.size() / samples.dimension;
  const std::vector<Pick> picks = pick(probes.interest, count);
  std::vector<double> errors(picks.size() * outputs);
  workers.for_each(picks.size(), error.microseconds,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (std::size_t i = begin; i < end; ++i) {
                       error.at(&probes.points[picks[i].probe * samples.dimension],
                                &errors[i * outputs]);
                     }
                   });
  const double cap = samples.log ? 1 : std::numeric_limits<double>::max();
  for (std::size_t i = 0; i < picks.size(); ++i) {
    for (std::size_t output = 0; output < outputs; ++output) {
      const double weight = probes.weights.empty()
                                ? 1 / static_cast<double>(count)
                                : probes.weights[picks[i].probe * outputs + output];
      means[output] += weight / picks[i].chance * std::min(cap, errors[i * outputs + output]);
    }
  }
  return means;
}

}  // namespace annr::detail
