#include "models/density/censored_logs.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace annr::detail {
namespace {

// A deeper value has no digits left for what happens near the top.
constexpr double kDeepest = 1e20;

// Two equal values may be a symmetric pair.
constexpr Index kPenaltyRepeats = 3;

LogValues sorted_values(const Samples& samples, std::size_t output) {
  const Index count = as_index(samples.size());
  const Index dimension = as_index(samples.dimension);
  std::vector<std::size_t> order(samples.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return samples.value(a)[output] > samples.value(b)[output];
  });
  LogValues all{Table(count, dimension), Vector(count), Vector(count), Vector(count)};
  for (Index row = 0; row < count; ++row) {
    const std::size_t sample = order[as_size(row)];
    all.points.row(row) = Vector::Map(samples.point(sample), dimension);
    all.turns[row] = static_cast<double>(sample);
    all.logs[row] = samples.value(sample)[output];
    all.noise_shares[row] = samples.repeats.empty() ? 1 : 1.0 / samples.repeats[sample];
  }
  return all;
}

}  // namespace

CensoredLogs::CensoredLogs(const Samples& samples, std::size_t output)
    : finite(sorted_values(samples, output)) {
  std::vector<Index> rows;
  for (Index first = 0, last = 0; first < finite.size(); first = last) {
    while (last < finite.size() && finite.logs[last] == finite.logs[first]) {
      ++last;
    }
    // Values on a grid repeat too, but have no cliff above them.
    const bool is_penalty = first > 0 && last - first >= kPenaltyRepeats &&
                            finite.depth(first) > 2 * finite.depth(first - 1) + finite.mass_depth;
    for (Index row = first; row < last && (is_penalty || !(finite.depth(row) < kDeepest)); ++row) {
      rows.push_back(row);
    }
  }
  exclude(rows);
}

void CensoredLogs::exclude(const std::vector<Index>& rows) {
  std::vector<Index> kept;
  auto next = rows.begin();
  for (Index row = 0; row < finite.size(); ++row) {
    if (next != rows.end() && *next == row) {
      exclude(&finite.points(row, 0), finite.logs[row]);
      ++next;
    } else {
      kept.push_back(row);
    }
  }
  finite = finite.select(kept);
}

void CensoredLogs::exclude(const double* point, double log) {
  excluded_points.insert(excluded_points.end(), point, point + finite.dimension());
  excluded_logs.push_back(log);
}

double CensoredLogs::floor() const {
  if (excluded_logs.empty()) {
    return -HUGE_VAL;
  }
  std::vector<double> logs = excluded_logs;
  const auto middle = logs.begin() + as_index(logs.size() / 2);
  std::nth_element(logs.begin(), middle, logs.end());
  return *middle;
}

}  // namespace annr::detail
