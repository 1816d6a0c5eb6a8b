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

Tail likeliest_tail(const TrainingSet& training, const Chart& chart) {
  const Table points = training.shallow_points();
  if (!training.quadratic.is_full()) {
    return {};
  }
  return fit_tail(training.quadratic.basis(chart.map(points)),
                  training.sample.top() - training.sample.logs.head(points.rows()).array());
}

bool is_exact(const Peak& peak) { return peak.held_out_error() < kNegligibleError; }

void challenge(Peak& best, const TrainingSet& training, Tuning tuning, const Workers& workers) {
  tuning.kernel.reset();
  Peak trial(training, std::move(tuning), Peak::Kernel::Fit, workers);
  if (trial.cost() < best.cost()) {
    best = std::move(trial);
  }
}

// Fits with the tuning's own kind of tail, and with the other kind if the points suggest one.
Peak with_best_tail(const TrainingSet& training, Tuning tuning, const Workers& workers) {
  const Tail heavy = likeliest_tail(training, tuning.chart);
  const bool was_heavy = tuning.tail.weight > 0;
  tuning.tail = was_heavy ? heavy : Tail{};
  Peak best(training, tuning, Peak::Kernel::Fit, workers);
  if (heavy.weight > 0 && !is_exact(best)) {
    tuning.tail = was_heavy ? Tail{} : heavy;
    challenge(best, training, std::move(tuning), workers);
  }
  return best;
}

void try_alternative(Peak& best, Alternative alternative, const Frame& frame,
                     const TrainingSet& training, const Workers& workers) {
  Tuning tuning = best.tuning();
  if (alternative == Alternative::Chart) {
    tuning.chart = Chart(frame, training.shallow_points(), !tuning.chart.is_turned());
  } else {
    tuning.discount = tuning.discount == kStrongDiscount ? kWeakDiscount : kStrongDiscount;
  }
  const bool differs =
      alternative == Alternative::Chart
          ? frame.dimension() > 1
          : training.sample.depth(training.sample.size() - 1) > training.shallow_depth;
  if (differs && !is_exact(best)) {
    challenge(best, training, std::move(tuning), workers);
  }
}

void try_shears(Peak& best, const TrainingSet& training, Effort effort, const Workers& workers) {
  const auto axes = static_cast<double>(best.tuning().chart.straight_axes());
  const double work = power(axes, 2) * power(static_cast<double>(training.sample.size()), 3);
  // Before the peak is resolved they would only fit chance.
  if (axes < 2 || work > effort.work || !training.is_resolved || !training.quadratic.is_full() ||
      is_exact(best)) {
    return;
  }
  const auto sweeps = static_cast<int>(std::min(effort.work / work, effort.sweeps));
  Peak trial(training, best.sheared_tuning(sweeps, workers), Peak::Kernel::Keep, workers);
  if (trial.cost() < best.cost()) {
    best = std::move(trial);
  }
}

}  // namespace

Peak tune_peak(const Settings& settings, const Frame& frame, const TrainingSet& training,
               const Workers& workers) {
  Peak best =
      with_best_tail(training,
                     {Chart(frame, training.shallow_points(), false), Tail{}, kStrongDiscount,
                      settings.noise, settings.estimates_noise, std::nullopt},
                     workers);
  for (const Alternative alternative : kAlternatives) {
    try_alternative(best, alternative, frame, training, workers);
  }
  try_shears(best, training, kFreshEffort, workers);
  return best;
}

Peak tune_cell(const Settings& settings, const Frame& frame, const TrainingSet& training,
               const Workers& workers) {
  return {training,
          {Chart(frame, training.shallow_points(), true), Tail{}, kStrongDiscount, settings.noise,
           settings.estimates_noise, std::nullopt},
          Peak::Kernel::Fit,
          workers};
}

Peak retune_peak(const Frame& frame, const TrainingSet& training, Tuning earlier, std::size_t turn,
                 const Workers& workers) {
  earlier.chart = earlier.chart.for_cloud(frame, training.shallow_points());
  Peak best = with_best_tail(training, std::move(earlier), workers);
  try_alternative(best, kAlternatives[turn % kAlternatives.size()], frame, training, workers);
  try_shears(best, training, kFollowingEffort, workers);
  return best;
}

}  // namespace annr::detail
