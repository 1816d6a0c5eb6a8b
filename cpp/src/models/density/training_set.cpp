#include "models/density/training_set.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "numeric/random.h"

namespace annr::detail {
namespace {

// The kernel is tuned on this many points besides those that the trend needs. Twice as many take
// eight times as long and find much the same.
constexpr Index kTuningPoints = 250;

// A point this many times deeper than the shallow ones has no weight under any discount.
constexpr double kHopelessDepth = 1e4;

}  // namespace

TrainingSet::TrainingSet(const Frame& frame, const LogValues& data)
    : quadratic(embedded_dimension(frame), data.size()) {
  const Index needed = std::min(quadratic.points_needed(), data.size());
  shallow_depth = std::max(data.mass_depth, data.depth(needed - 1));
  is_resolved = quadratic.terms() > 0 && shallow_depth == data.mass_depth;
  rows = thinned_rows(data, shallow_depth, needed, needed + kTuningPoints);
  sample = data.select(rows);
}

Index embedded_dimension(const Frame& frame) {
  Index dimension = 0;
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    dimension += frame.periodic(axis) ? 2 : 1;
  }
  return dimension;
}

std::vector<Index> first_rows(std::vector<std::pair<double, Index>> keyed, Index count) {
  std::sort(keyed.begin(), keyed.end());
  std::vector<Index> rows(std::min(keyed.size(), as_size(count)));
  std::transform(keyed.begin(), keyed.begin() + as_index(rows.size()), rows.begin(),
                 [](const auto& entry) { return entry.second; });
  std::sort(rows.begin(), rows.end());
  return rows;
}

std::vector<Index> thinned_rows(const LogValues& data, double shallow_depth, Index certain,
                                Index count) {
  std::vector<std::pair<double, Index>> ranked(
      as_size(data.count_within(kHopelessDepth * shallow_depth)));
  for (Index row = 0; row < as_index(ranked.size()); ++row) {
    std::uint64_t hash = 0;
    for (const double coordinate : data.points.row(row)) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &coordinate, sizeof bits);
      hash = mix(hash + bits);
    }
    const double delay = std::max(1.0, data.depth(row) / shallow_depth);
    ranked[as_size(row)] = {row < certain ? 0 : Random(hash).uniform() * delay, row};
  }
  return first_rows(std::move(ranked), count);
}

}  // namespace annr::detail
