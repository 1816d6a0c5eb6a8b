#include "sampling/mode_search.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace annr::detail {
namespace {

// A value is unexplained if its depth is less than this share of the predicted one, which is itself
// too deep to hold mass.
constexpr double kUnexplainedShare = 0.7;

// Only the highest are fitted, as many as two full quadratics need.
constexpr Index kFitsOfPoints = 2;

constexpr Index kLeadWalkers = 48;

// Each mode as its shallow points alone show it, so that no other mode has bent it.
std::vector<Peak> bare_peaks(const ExpertMixture& mixture, const Workers& workers) {
  std::vector<Peak> peaks;
  for (const ExpertMixture::Expert& expert : mixture.experts()) {
    TrainingSet shallow = expert.training;
    shallow.rows.resize(as_size(shallow.sample.count_within(shallow.shallow_depth)));
    shallow.sample = expert.data.select(shallow.rows);
    peaks.emplace_back(mixture.frame(), shallow, expert.peak.tuning(), Peak::Kernel::Keep, workers);
  }
  return peaks;
}

}  // namespace

Table ModeSearch::leads(const ExpertMixture& mixture, const Workers& workers, Random& random) {
  const LogValues& data = mixture.censored().finite;
  const std::vector<Peak> peaks = bare_peaks(mixture, workers);
  const auto is_unexplained = [&](const double* point, double log) {
    return std::all_of(peaks.begin(), peaks.end(), [&](const Peak& peak) {
      const double depth = data.top() - peak.log_density(point);
      return depth > data.mass_depth && data.top() - log < kUnexplainedShare * depth;
    });
  };
  const Index limit =
      kFitsOfPoints * Quadratic(embedded_dimension(mixture.frame()), data.size()).points_needed();
  std::vector<Index> rows;
  for (Index row = 0; row < data.size() && as_index(rows.size()) < limit; ++row) {
    if (is_unexplained(&data.points(row, 0), data.logs[row])) {
      rows.push_back(row);
    }
  }
  if (as_index(rows.size()) < 2) {
    return {};
  }
  rest_ = std::make_unique<const ExpertMixture>(
      mixture.frame(), workers, CensoredLogs(data.select(rows), mixture.censored().turns()),
      ExpertMixture::Purpose::Plan, rest_.get());
  const Walkers walkers = draw_walkers(*rest_, kLeadWalkers, 1, 0, random);
  rows.clear();
  for (Index row = 0; row < walkers.logs.size(); ++row) {
    const double* place = &walkers.places(row, 0);
    if (is_unexplained(place, walkers.logs[row]) && mixture.supports(place)) {
      rows.push_back(row);
    }
  }
  return select(walkers.places, rows);
}

}  // namespace annr::detail
