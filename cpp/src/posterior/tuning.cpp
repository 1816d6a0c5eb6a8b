#include "posterior/tuning.h"

#include <array>
#include <utility>

namespace annr::detail {
namespace {

// Deep points are either mere guides, or nearly exact: those of a polynomial tell as much as any.
constexpr double kStrongDiscount = 0.3;
constexpr double kWeakDiscount = 0.003;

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
  earlier.chart = Chart(frame, survey.shallow_points(), earlier.chart.is_turned());
  Peak best = with_best_tail(survey, std::move(earlier), workers);
  try_alternative(best, kAlternatives[turn % kAlternatives.size()], frame, survey, workers);
  return best;
}

}  // namespace annr::detail
