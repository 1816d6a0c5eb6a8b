#include "data/significance.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// Long sums and linear solves leave round-off of some thousand times 2^-53.
constexpr double kRoundOff = 1e-11;

// Neighbours are compared among this many rows, then twice as many, and so on.
constexpr std::size_t kFewestRows = 32;
constexpr std::size_t kMostRows = 1024;

// The correlation of n unrelated pairs of neighbours has a deviation of about 1.3 / sqrt(n), as
// many are mutual; this is 3.5 of those.
constexpr double kEvidence = 4.5;

// The size of round-off follows the values that it came from, which correlates it a little.
constexpr double kLeastCorrelation = 0.3;

// Several times as many rows as outputs to be picked, and a bound on the cost.
constexpr std::size_t kPivotRows = 128;

// What is left of an output that those picked span, as a squared share of its range.
constexpr double kSpanned = 1e-12;

struct Extent {
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  bool vanishes = false;  // It has a logarithm of zero.

  double half_width() const { return highest > lowest ? highest / 2 - lowest / 2 : 0; }
};

std::vector<Extent> extents_of(const Samples& samples) {
  std::vector<Extent> extents(samples.outputs);
  for (std::size_t row = 0; row < samples.size(); ++row) {
    for (std::size_t output = 0; output < samples.outputs; ++output) {
      const double value = samples.value(row)[output];
      Extent& extent = extents[output];
      extent.vanishes = extent.vanishes || std::isinf(value);
      extent.lowest = std::isinf(value) ? extent.lowest : std::min(extent.lowest, value);
      extent.highest = std::max(extent.highest, value);
    }
  }
  return extents;
}

// Some rows of the samples, each with its nearest neighbour among them.
class NeighbourPairs {
 public:
  NeighbourPairs(const Samples& samples, std::size_t count, std::size_t stride)
      : samples_(samples), stride_(stride), partners_(count) {
    PointIndex index(samples.dimension);
    for (PointId i = 0; i < count; ++i) {
      index.insert(i, samples.point(i * stride));
    }
    std::vector<Neighbour> found;
    for (PointId i = 0; i < count; ++i) {
      index.nearest(samples.point(i * stride), 2, found);
      partners_[i] = (found.back().id == i ? found.front() : found.back()).id;
    }
  }

  // By ranks, so that an output may span many decades.
  bool correlated(std::size_t output) const {
    const std::vector<double> ranks = centred_ranks(output);
    double covariance = 0;
    double variance = 0;
    for (std::size_t i = 0; i < ranks.size(); ++i) {
      covariance += ranks[i] * ranks[partners_[i]];
      variance += ranks[i] * ranks[i];
    }
    const double chance = kEvidence / std::sqrt(static_cast<double>(ranks.size()));
    return covariance > std::max(kLeastCorrelation, chance) * variance;
  }

 private:
  std::vector<double> centred_ranks(std::size_t output) const {
    std::vector<double> ranks(partners_.size());
    for (std::size_t i = 0; i < ranks.size(); ++i) {
      ranks[i] = samples_.value(i * stride_)[output];
    }
    std::vector<double> sorted = ranks;
    std::sort(sorted.begin(), sorted.end());
    for (double& rank : ranks) {
      const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), rank);
      rank = static_cast<double>((first - sorted.begin()) - (sorted.end() - last));
    }
    return ranks;
  }

  const Samples& samples_;
  std::size_t stride_;
  std::vector<PointId> partners_;
};

// The first rows are tried apart, since later ones crowd on both sides of an output's jumps once it
// steers the search. So an output that has passed stays passed.
std::vector<NeighbourPairs> trials(const Samples& samples) {
  std::vector<NeighbourPairs> trials;
  const std::size_t most = std::min(samples.size(), kMostRows);
  for (std::size_t count = kFewestRows; count < most; count += count / 2) {
    trials.emplace_back(samples, count, 1);
  }
  if (most >= kFewestRows) {
    trials.emplace_back(samples, most, samples.size() / most);
  }
  return trials;
}

std::vector<std::size_t> significant(const Samples& samples, const std::vector<Extent>& extents) {
  double largest = 0;
  for (const Extent& extent : extents) {
    if (extent.highest >= extent.lowest) {
      largest = std::max({largest, extent.highest, -extent.lowest});
    }
  }
  std::vector<NeighbourPairs> pairs;
  std::vector<std::size_t> outputs;
  for (std::size_t output = 0; output < samples.outputs; ++output) {
    const Extent& extent = extents[output];
    // Logarithms have no units, and one that is hugely negative says nothing of the others.
    const double magnitude = samples.log ? std::abs(extent.highest) : largest;
    bool counts = extent.vanishes || 2 * extent.half_width() > kRoundOff * magnitude;
    if (!counts && extent.half_width() > 0) {
      if (pairs.empty()) {
        pairs = trials(samples);
      }
      counts = std::any_of(pairs.begin(), pairs.end(),
                           [&](const NeighbourPairs& trial) { return trial.correlated(output); });
    }
    if (counts) {
      outputs.push_back(output);
    }
  }
  return outputs;
}

// An output at evenly spread rows, less its mean, in units of its range.
std::vector<double> profile(const Samples& samples, std::size_t output, const Extent& extent) {
  std::vector<double> column(std::min(samples.size(), kPivotRows));
  double mean = 0;
  for (std::size_t i = 0; i < column.size(); ++i) {
    const double value = samples.value(i * samples.size() / column.size())[output];
    const double above = std::isinf(value) ? 0 : value / 2 - extent.lowest / 2;
    column[i] = above > 0 ? above / extent.half_width() : 0;
    mean += column[i] / static_cast<double>(column.size());
  }
  for (double& entry : column) {
    entry -= mean;
  }
  return column;
}

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

std::vector<std::size_t> significant_outputs(const Samples& samples) {
  return significant(samples, extents_of(samples));
}

std::vector<std::size_t> representative_outputs(const Samples& samples, std::size_t most) {
  const std::vector<Extent> extents = extents_of(samples);
  std::vector<std::size_t> outputs = significant(samples, extents);
  if (outputs.size() <= most) {
    return outputs;
  }
  std::vector<std::vector<double>> columns;
  std::vector<double> squares;
  for (const std::size_t output : outputs) {
    columns.push_back(profile(samples, output, extents[output]));
    squares.push_back(dot(columns.back(), columns.back()));
  }
  std::vector<std::size_t> picked;
  while (picked.size() < most) {
    const auto best = static_cast<std::size_t>(std::max_element(squares.begin(), squares.end()) -
                                               squares.begin());
    if (!picked.empty() && squares[best] < kSpanned) {
      break;
    }
    picked.push_back(outputs[best]);
    const std::vector<double> pivot = columns[best];
    const double square = std::max(dot(pivot, pivot), kSpanned);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      const double share = dot(columns[j], pivot) / square;
      for (std::size_t i = 0; i < pivot.size(); ++i) {
        columns[j][i] -= share * pivot[i];
      }
      squares[j] -= share * share * square;
    }
    squares[best] = -1;
  }
  std::sort(picked.begin(), picked.end());
  return picked;
}

}  // namespace annr::detail
