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

// Noise seldom raises a value by so many deviations.
constexpr double kLuckyDeviations = 3;

LogValues sorted(const LogValues& values) {
  std::vector<Index> order(as_size(values.size()));
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return values.logs[a] > values.logs[b]; });
  return values.select(order);
}

LogValues sorted_values(const Samples& samples, std::size_t output) {
  const Index count = as_index(samples.size());
  LogValues all{Table::Map(samples.points.data(), count, as_index(samples.dimension)),
                Vector(count),
                Vector(count),
                Vector(count),
                {},
                samples.noise_of(output)};
  for (std::size_t row = 0; row < samples.size(); ++row) {
    all.deviations[as_index(row)] = samples.deviation(row, output);
    all.turns.push_back(as_index(row));
    all.logs[as_index(row)] = samples.value(row)[output];
    all.noise_shares[as_index(row)] = samples.repeats.empty() ? 1 : 1.0 / samples.repeats[row];
  }
  return sorted(all);
}

// The value that is highest with its noise allowed for. Depths count from the top, so a rough value
// must not become the top by luck.
double credible_top(const LogValues& values) {
  std::pair<double, double> best{-HUGE_VAL, HUGE_VAL};
  for (Index row = 0; row < values.size(); ++row) {
    const double margin =
        std::isnan(values.deviations[row]) ? 0 : kLuckyDeviations * values.deviations[row];
    best = std::max(best, {values.logs[row] - margin, values.logs[row] + margin});
  }
  return best.second;
}

}  // namespace

CensoredLogs::CensoredLogs(const Frame& frame, const Samples& samples, std::size_t output)
    : CensoredLogs(sorted_values(samples, output), as_index(samples.size())) {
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
  for (Index row = 0; row < finite.size(); ++row) {
    finite.logs[row] += frame.log_density(&finite.points(row, 0));
  }
  finite.logs = finite.logs.cwiseMin(credible_top(finite));
  finite = sorted(finite);
}

void CensoredLogs::exclude(const std::vector<Index>& rows) {
  std::vector<Index> kept;
  auto next = rows.begin();
  for (Index row = 0; row < finite.size(); ++row) {
    if (next != rows.end() && *next == row) {
      add_excluded(&finite.points(row, 0), finite.logs[row], finite.turns[as_size(row)]);
      ++next;
    } else {
      kept.push_back(row);
    }
  }
  finite = finite.select(kept);
}

CensoredLogs CensoredLogs::before(Index turn) const {
  std::vector<Index> rows;
  for (Index row = 0; row < finite.size(); ++row) {
    if (finite.turns[as_size(row)] < turn) {
      rows.push_back(row);
    }
  }
  CensoredLogs earlier(finite.select(rows), turn);
  for (std::size_t row = 0; row < excluded_turns_.size(); ++row) {
    if (excluded_turns_[row] < turn) {
      earlier.add_excluded(&excluded_points_[row * as_size(finite.dimension())],
                           excluded_logs_[row], excluded_turns_[row]);
    }
  }
  return earlier;
}

void CensoredLogs::add_failure(const double* point) { add_excluded(point, -HUGE_VAL, turns_++); }

void CensoredLogs::add_excluded(const double* point, double log, Index turn) {
  excluded_points_.insert(excluded_points_.end(), point, point + finite.dimension());
  excluded_logs_.push_back(log);
  excluded_turns_.push_back(turn);
}

Table CensoredLogs::excluded_points() const {
  return Table::Map(excluded_points_.data(), as_index(excluded_turns_.size()), finite.dimension());
}

double CensoredLogs::floor() const {
  if (excluded_logs_.empty()) {
    return -HUGE_VAL;
  }
  std::vector<double> logs = excluded_logs_;
  const auto middle = logs.begin() + as_index(logs.size() / 2);
  std::nth_element(logs.begin(), middle, logs.end());
  return *middle;
}

}  // namespace annr::detail
