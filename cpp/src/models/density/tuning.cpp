#include "models/density/tuning.h"

#include <algorithm>
#include <array>
#include <utility>

#include "numeric/power.h"

namespace annr::detail {
namespace {

// Deep points are either mere guides, or nearly exact: those of a polynomial tell as much as any.
constexpr double kStrongDiscount = 0.3;
constexpr double kWeakDiscount = 0.003;

// The most that is spent on shears. A sweep's work is the square of the axes times the cube of the
// points; 10^9 takes about 0.05 s. A chart that is followed through a run needs few each time.
struct Effort {
  double sweeps;
  double work;
};
constexpr Effort kFreshEffort{20, 3e9};
constexpr Effort kFollowingEffort{4, 3e8};

enum class Alternative { Discount, Chart };
constexpr std::array kAlternatives = {Alternative::Discount, Alternative::Chart};

Tail likeliest_tail(const Survey& survey, const Chart& chart) {
  const Table points = survey.shallow_points();
  if (!survey.quadratic.is_full()) {
    return {};
  }
  return fit_tail(survey.quadratic.basis(chart.map(points)),
                  survey.sample.top() - survey.sample.logs.head(points.rows()).array());
}

bool is_exact(const Peak& peak) { return peak.held_out_error() < kNegligibleError; }

void challenge(Peak& best, const Survey& survey, Tuning tuning, const Workers& workers) {
  tuning.kernel.reset();
  Peak rival(survey, std::move(tuning), Peak::Kernel::Fit, workers);
  if (rival.cost() < best.cost()) {
    best = std::move(rival);
  }
}

// Fits with the tuning's own kind of tail, and with the other kind if the points suggest one.
Peak with_best_tail(const Survey& survey, Tuning tuning, const Workers& workers) {
  const Tail heavy = likeliest_tail(survey, tuning.chart);
  const bool was_heavy = tuning.tail.weight > 0;
  tuning.tail = was_heavy ? heavy : Tail{};
  Peak best(survey, tuning, Peak::Kernel::Fit, workers);
  if (heavy.weight > 0 && !is_exact(best)) {
    tuning.tail = was_heavy ? Tail{} : heavy;
    challenge(best, survey, std::move(tuning), workers);
  }
  return best;
}

void try_alternative(Peak& best, Alternative alternative, const Frame& frame, const Survey& survey,
                     const Workers& workers) {
  Tuning tuning = best.tuning();
  if (alternative == Alternative::Chart) {
    tuning.chart = Chart(frame, survey.shallow_points(), !tuning.chart.is_turned());
  } else {
    tuning.discount = tuning.discount == kStrongDiscount ? kWeakDiscount : kStrongDiscount;
  }
  const bool differs = alternative == Alternative::Chart
                           ? frame.dimension() > 1
                           : survey.sample.depth(survey.sample.size() - 1) > survey.shallow_depth;
  if (differs && !is_exact(best)) {
    challenge(best, survey, std::move(tuning), workers);
  }
}

void try_shears(Peak& best, const Survey& survey, Effort effort, const Workers& workers) {
  const auto axes = static_cast<double>(best.tuning().chart.straight_axes());
  const double work = power(axes, 2) * power(static_cast<double>(survey.sample.size()), 3);
  // Before the peak is resolved they would only fit chance.
  if (axes < 2 || work > effort.work || !survey.is_resolved || !survey.quadratic.is_full() ||
      is_exact(best)) {
    return;
  }
  const auto sweeps = static_cast<int>(std::min(effort.work / work, effort.sweeps));
  Peak rival(survey, best.sheared_tuning(sweeps, workers), Peak::Kernel::Keep, workers);
  if (rival.cost() < best.cost()) {
    best = std::move(rival);
  }
}

}  // namespace

Peak tune_peak(const Settings& settings, const Frame& frame, const Survey& survey,
               const Workers& workers) {
  Peak best = with_best_tail(survey,
                             {Chart(frame, survey.shallow_points(), false), Tail{}, kStrongDiscount,
                              settings.noise, settings.estimates_noise, std::nullopt},
                             workers);
  for (const Alternative alternative : kAlternatives) {
    try_alternative(best, alternative, frame, survey, workers);
  }
  try_shears(best, survey, kFreshEffort, workers);
  return best;
}

Peak tune_cell(const Settings& settings, const Frame& frame, const Survey& survey,
               const Workers& workers) {
  return {survey,
          {Chart(frame, survey.shallow_points(), true), Tail{}, kStrongDiscount, settings.noise,
           settings.estimates_noise, std::nullopt},
          Peak::Kernel::Fit,
          workers};
}

Peak retune_peak(const Frame& frame, const Survey& survey, Tuning earlier, std::size_t turn,
                 const Workers& workers) {
  earlier.chart = earlier.chart.for_cloud(frame, survey.shallow_points());
  Peak best = with_best_tail(survey, std::move(earlier), workers);
  try_alternative(best, kAlternatives[turn % kAlternatives.size()], frame, survey, workers);
  try_shears(best, survey, kFollowingEffort, workers);
  return best;
}

}  // namespace annr::detail
