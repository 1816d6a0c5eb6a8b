#include "models/density/density_error.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "numeric/power.h"

namespace annr::detail {
namespace {

// Witnesses are the known points above all but this share of the walkers, give or take rounding. It
// takes more than one for each axis to surround the mass.
constexpr double kFringe = 0.1;
constexpr double kWitnessSlack = 0.1;
constexpr Index kSpareWitnesses = 2;

// A fit that predicts even deep points this well needs no more of them near the top.
constexpr double kExactEnough = 0.1;

// The mean magnitude of a normal error, in standard deviations.
constexpr double kMeanOverDeviation = 0.7978845608028654;

// The test is of the latest of the points down to this share of the mass depth, and of all that
// came after them.
constexpr double kTestedDepth = 0.6;
constexpr std::size_t kOneTestIn = 7;
constexpr std::size_t kLeastTests = 3;

// With so many points the few that are tested do not sway the tuning, which is then kept.
constexpr std::size_t kLeastToKeepTuning = 250;

// The tested points were put where the earlier fit was worst, and the present one knows them. It
// may claim to err this much less than that did there.
constexpr double kUnresolvedShare = 0.5;

// Noise hides errors of up to so many of its deviations, so those count in that unit.
constexpr double kNoiseUnits = 4;

// A support's known volume counts for this share of itself. With all of it, thin shells
// passed for whole when a tenth of their mass had been traced.
constexpr double kFoundShare = 0.5;

// They measure a support of a hundredth of the domain to a fifth.
constexpr Index kSupportProbes = 2048;

}  // namespace

bool is_witnessed(const ExpertMixture& mixture, const Walkers& walkers) {
  const LogValues& data = mixture.censored().finite;
  std::vector<std::pair<double, double>> ranked;
  ranked.reserve(as_size(walkers.logs.size()));
  for (Index row = 0; row < walkers.logs.size(); ++row) {
    ranked.emplace_back(walkers.logs[row], walkers.chances[row]);
  }
  std::sort(ranked.begin(), ranked.end());
  double fringe = 0;
  double left = kFringe * walkers.chances.sum();
  for (auto next = ranked.begin(); next != ranked.end() && left >= 0; ++next) {
    fringe = next->first;
    left -= next->second;
  }
  return data.count_within((data.top() - fringe) / walkers.temperature + kWitnessSlack) >=
         data.dimension() + kSpareWitnesses;
}

double border_error(const Walkers& walkers) {
  return walkers.chances.array().min(1 - walkers.chances.array()).sum() / walkers.chances.sum();
}

Vector capped_errors(const Vector& deviations) {
  return (kMeanOverDeviation * deviations).cwiseMin(1);
}

double mean_error(const ExpertMixture& mixture, const Walkers& walkers, const Vector& deviations) {
  double resolved = 0;
  for (const ExpertMixture::Expert& expert : mixture.experts()) {
    const bool is_exact =
        expert.training.quadratic.is_full() && expert.peak.held_out_error() < kExactEnough;
    resolved += expert.training.is_resolved || is_exact ? expert.share : 0;
  }
  if (resolved < 0.5 || !is_witnessed(mixture, walkers)) {
    return 1;
  }
  return std::min(capped_errors(deviations).dot(walkers.chances) / walkers.chances.sum() +
                      border_error(walkers),
                  1.0);
}

double confirmed_error(const ExpertMixture& mixture, double own_error, const Workers& workers) {
  const LogValues& data = mixture.censored().finite;
  if (own_error >= 1) {
    return own_error;
  }
  std::vector<Index> turns(data.turns.begin(),
                           data.turns.begin() + data.count_within(kTestedDepth * data.mass_depth));
  std::sort(turns.rbegin(), turns.rend());
  const Index cut =
      turns[std::min(std::max(kLeastTests, turns.size() / kOneTestIn), turns.size()) - 1];
  CensoredLogs known = mixture.censored().before(cut);
  if (known.finite.size() == 0) {
    return 1;
  }
  const ExpertMixture earlier(mixture.frame(), workers, std::move(known),
                              ExpertMixture::Purpose::Predict,
                              turns.size() > kLeastToKeepTuning ? &mixture : nullptr);

  std::vector<Index> later;
  for (Index row = 0; row < data.size(); ++row) {
    if (data.turns[as_size(row)] >= cut && earlier.supports(&data.points(row, 0))) {
      later.push_back(row);
    }
  }
  const Vector deviations = earlier.deviations(select(data.points, later));
  const double typical = data.top() - static_cast<double>(data.dimension()) / 2;
  double total = 0;
  double observed = 0;
  double expected = 0;
  double due_to_noise = 0;
  for (std::size_t i = 0; i < later.size(); ++i) {
    const Index row = later[i];
    const double predicted = earlier.predict(&data.points(row, 0));
    const double noise =
        data.noise_of(row, mixture.expert_at(&data.points(row, 0)).peak.tuning().noise);
    const double unit = 1 + kNoiseUnits * noise;
    const double weight =
        std::exp(std::min(std::max(predicted, data.logs[row]) - typical, 0.0) / 2) / unit;
    total += weight;
    observed += weight * std::min(std::abs(predicted - data.logs[row]) / unit, 1.0);
    expected +=
        weight *
        std::min(kMeanOverDeviation * std::hypot(deviations[as_index(i)], noise) / unit, 1.0);
    due_to_noise += weight * noise / unit;
  }
  total = std::max(total, 1.0);
  return std::max(own_error + std::max(observed - std::max(expected, due_to_noise), 0.0) / total,
                  kUnresolvedShare * (observed - due_to_noise) / total);
}

double unseen_support(const ExpertMixture& mixture) {
  const CensoredLogs& censored = mixture.censored();
  if (censored.excluded_turns().empty()) {
    return 0;
  }
  const Frame& frame = mixture.frame();
  PointIndex known(frame.dimension());
  for (const Table& points : {censored.finite.points, censored.excluded_points()}) {
    known.insert(static_cast<PointId>(known.size()), points.data(), as_size(points.rows()));
  }
  Table probes(kSupportProbes, as_index(frame.dimension()));
  Random random(2);
  frame.draw(random, kSupportProbes, probes.data());

  std::vector<double> hits(known.size());
  double pairs = 1;  // Of probes with the same nearest point.
  double inside = 0;
  double mass_inside = 1;  // A peak between the probes has about as much as one at the top.
  double mass_outside = 0;
  const double top_prior = frame.log_density(censored.finite.points.data());
  for (Index row = 0; row < kSupportProbes; ++row) {
    const double* probe = &probes(row, 0);
    pairs += hits[known.nearest(probe).id]++;
    const double log = std::min(mixture.log_density(probe) - censored.finite.top(), 0.0);
    const bool is_inside = mixture.supports(probe);
    inside += is_inside ? 1 : 0;
    (is_inside ? mass_inside : mass_outside) +=
        std::exp(log + top_prior - frame.log_density(probe));
  }
  // So many evenly spread points would leave gaps as wide as the known ones do.
  const double spread_points = power(static_cast<double>(kSupportProbes), 2) / (2 * pairs);
  const double volume =
      std::exp(-kFoundShare * spread_points * inside / kSupportProbes) / spread_points;
  return std::min(volume * mass_outside / mass_inside, 1.0);
}

}  // namespace annr::detail
