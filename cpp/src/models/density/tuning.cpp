#include "models/density/tuning.h"

#include <algorithm>
#include <utility>

#include "numeric/power.h"

namespace annr::detail {
namespace {

// The most that is spent on shears. A sweep's work is the square of the axes times the cube of the
// points; 10^9 takes about 0.05 s. A whitening that is followed through a run needs few each time.
struct Effort {
  double sweeps;
  double work;
};
constexpr Effort kFreshEffort{20, 3e9};
constexpr Effort kFollowingEffort{4, 3e8};

Tail likeliest_tail(const TrainingSet& training, const Whitening& whitening) {
  const Table points = training.shallow_points();
  if (!training.quadratic.is_full()) {
    return {};
  }
  return fit_tail(training.quadratic.basis(whitening.map(points)),
                  training.sample.top() - training.sample.logs.head(points.rows()).array());
}

bool is_perfect(const Peak& peak) { return peak.held_out_error() < kNegligibleError; }

void challenge(Peak& best, const Frame& frame, const TrainingSet& training, Tuning tuning,
               const Workers& workers) {
  tuning.kernel.reset();
  Peak trial(frame, training, std::move(tuning), Peak::Kernel::Fit, workers);
  if (trial.cost() < best.cost()) {
    best = std::move(trial);
  }
}

// Fits with the tuning's own kind of tail, and with the other kind if the points suggest one.
Peak with_best_tail(const Frame& frame, const TrainingSet& training, Tuning tuning,
                    const Workers& workers) {
  const Tail likeliest = likeliest_tail(training, tuning.whitening);
  const bool had_tail = tuning.tail.weight > 0;
  tuning.tail = had_tail ? likeliest : Tail{};
  Peak best(frame, training, tuning, Peak::Kernel::Fit, workers);
  if (likeliest.weight > 0 && !is_perfect(best)) {
    tuning.tail = had_tail ? Tail{} : likeliest;
    challenge(best, frame, training, std::move(tuning), workers);
  }
  return best;
}

void try_other_axes(Peak& best, const Frame& frame, const TrainingSet& training,
                    const Workers& workers) {
  if (frame.dimension() > 1 && !is_perfect(best)) {
    Tuning tuning = best.tuning();
    tuning.whitening = Whitening(frame, training.shallow_points(), !tuning.whitening.is_turned());
    challenge(best, frame, training, std::move(tuning), workers);
  }
}

void try_shears(Peak& best, const Frame& frame, const TrainingSet& training, Effort effort,
                const Workers& workers) {
  const auto axes = static_cast<double>(best.tuning().whitening.straight_axes());
  const double work = power(axes, 2) * power(static_cast<double>(training.sample.size()), 3);
  // Before the peak is resolved they would only fit chance.
  if (axes < 2 || work > effort.work || !training.is_resolved || !training.quadratic.is_full() ||
      is_perfect(best)) {
    return;
  }
  const auto sweeps = static_cast<int>(std::min(effort.work / work, effort.sweeps));
  Peak trial(frame, training, best.sheared_tuning(sweeps, workers), Peak::Kernel::Keep, workers);
  if (trial.cost() < best.cost()) {
    best = std::move(trial);
  }
}

}  // namespace

Peak tune_peak(const Frame& frame, const TrainingSet& training, const Tuning* earlier,
               const Workers& workers) {
  const Table cloud = training.shallow_points();
  const OutputNoise noise = training.sample.noise;
  Tuning start = earlier != nullptr
                     ? Tuning{earlier->whitening.for_cloud(frame, cloud), earlier->tail,
                              earlier->noise, noise.estimated, earlier->kernel}
                     : Tuning{Whitening(frame, cloud, false), Tail{}, noise.level, noise.estimated,
                              std::nullopt};
  Peak best = with_best_tail(frame, training, std::move(start), workers);
  try_other_axes(best, frame, training, workers);
  try_shears(best, frame, training, earlier != nullptr ? kFollowingEffort : kFreshEffort, workers);
  return best;
}

}  // namespace annr::detail
