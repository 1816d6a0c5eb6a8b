#include "goals/threshold.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "goals/event_probability.h"
#include "goals/event_sampler.h"
#include "goals/outposts.h"
#include "goals/thinning.h"
#include "numeric/refuse.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// Points that ignore the values reach this much further out than the inputs do, in scores. An event
// of 1e-3 starts about there.
constexpr double kReach = 3.3;

constexpr EventSampler::Effort kPlanningEffort{500, 2};
constexpr std::size_t kDrawsPerProbe = 4;

// An accurate model doubts a band that hardly any draw hits. So the band is blurred until it holds
// this share of the draws, and each counts for so much less.
constexpr double kLeastBandShare = 0.04;

// The less is left in doubt, the more turns go to looking for other parts of the event: up to the
// first share, and half of that when the second share of the probability is in doubt.
constexpr double kMostExploring = 0.6;
constexpr double kSettledDoubt = 0.15;
constexpr std::size_t kProbesPerOutpost = 16;

constexpr std::size_t kDrawsForError = 1U << 14U;

// The axes leave out about this much, so no smaller probability has a relative error.
constexpr double kLeastProbability = 1e-11;

// Of each draw: the chance of the wrong side, over that of the most doubtful draw.
std::vector<double> relative_doubts(const EventSampler::Draws& draws, const Event& event) {
  std::vector<double> gaps(draws.size());
  std::transform(draws.values.begin(), draws.values.end(), gaps.begin(),
                 [&](double value) { return std::abs(event.margin(value)); });
  const auto edge =
      gaps.begin() + static_cast<Index>(kLeastBandShare * static_cast<double>(gaps.size()));
  std::nth_element(gaps.begin(), edge, gaps.end());
  const bool is_crossed = std::any_of(draws.values.begin(), draws.values.end(),
                                      [&](double value) { return event.holds(value); });
  const double blur = is_crossed && std::isfinite(*edge) ? *edge : 0;
  std::vector<double> doubts(draws.size());
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double blurred = std::max(draws.deviations[row], blur);
    const double sharpness = blurred > draws.deviations[row] ? draws.deviations[row] / blurred : 1;
    doubts[row] = std::log(sharpness) + event.log_doubt(draws.values[row], blurred);
  }
  const double top = *std::max_element(doubts.begin(), doubts.end());
  for (double& doubt : doubts) {
    doubt = doubt < top ? std::exp(doubt - top) : 1;
  }
  return doubts;
}

// A new sample serves the probes that share its nearest old one: all of their weight if it is the
// most doubtful and remote of them, and otherwise less.
std::vector<double> rooms_of(const Samples& samples, const Probes& probes,
                             const std::vector<double>& doubts) {
  PointIndex index(samples.dimension);
  for (std::size_t row = 0; row < samples.size(); ++row) {
    index.insert(static_cast<PointId>(row), samples.point(row));
  }
  std::vector<PointId> owners;
  std::vector<double> merits;
  std::vector<double> totals(samples.size());
  std::vector<double> best(samples.size());
  for (std::size_t probe = 0; probe < probes.size(); ++probe) {
    const Neighbour nearest = index.nearest(&probes.points[probe * samples.dimension]);
    owners.push_back(nearest.id);
    merits.push_back(doubts[probe] * std::sqrt(nearest.squared_distance));
    totals[nearest.id] += probes.weights[probe];
    best[nearest.id] = std::max(best[nearest.id], merits.back());
  }
  for (std::size_t probe = 0; probe < probes.size(); ++probe) {
    const PointId owner = owners[probe];
    merits[probe] = best[owner] > 0 ? totals[owner] * (merits[probe] / best[owner]) : 0;
  }
  return merits;
}

}  // namespace

double working_level(const Settings& settings, std::size_t output, double level) {
  return settings.output(output).relative ? std::log(std::max(level, 0.0)) : level;
}

ThresholdGoal::ThresholdGoal(const Context& context, const Threshold& threshold)
    : Goal(context.frame),
      context_(context),
      output_(threshold.output),
      event_{-HUGE_VAL, working_level(context.settings, threshold.output, threshold.level)} {}

double ThresholdGoal::spread() const {
  return std::sqrt(1 + kReach * kReach / static_cast<double>(frame().dimension()));
}

Probes ThresholdGoal::probes(const Model& model, std::size_t count, Random& random) const {
  const Samples& samples = model.samples();
  const EventSampler sampler(frame(), response_of(model, output_), event_, samples.points,
                             kPlanningEffort, random);
  const EventSampler::Draws draws = sampler.draw(kDrawsPerProbe * count, true, random);
  const std::vector<double> doubts = relative_doubts(draws, sampler.event());
  std::vector<double> stakes(draws.size());
  std::transform(doubts.begin(), doubts.end(), draws.weights.begin(), stakes.begin(),
                 std::multiplies<>());
  Probes probes;
  std::vector<double> picked_doubts;
  for (const auto [row, chance] : pick_by_stake(stakes, count, random)) {
    const double* point = &draws.points[row * samples.dimension];
    probes.points.insert(probes.points.end(), point, point + samples.dimension);
    probes.weights.push_back(stakes[row] / chance);
    picked_doubts.push_back(doubts[row]);
  }
  if (probes.size() == 0) {
    return Goal::probes(model, count, random);
  }
  const double total = std::accumulate(probes.weights.begin(), probes.weights.end(), 0.0);
  for (double& weight : probes.weights) {
    weight /= total;
  }
  probes.rooms = rooms_of(samples, probes, picked_doubts);

  if (frame().has_distribution()) {
    double probability = 0;
    double doubt = 0;
    for (std::size_t row = 0; row < draws.size(); ++row) {
      const double value = draws.values[row];
      probability += sampler.event().holds(value) ? draws.weights[row] : 0;
      doubt +=
          draws.weights[row] * std::exp(sampler.event().log_doubt(value, draws.deviations[row]));
    }
    const double settled = kSettledDoubt * probability;
    probes.outposts_share = settled > 0 ? kMostExploring * settled / (settled + doubt) : 0;
    probes.outposts =
        find_outposts(frame(), samples, sampler, probability, count / kProbesPerOutpost, random);
  }
  return probes;
}

std::vector<double> ThresholdGoal::error(const Model& model) const {
  Random random(0);
  const EventProbability found =
      estimate_probability(context_, model, output_, event_, kDrawsForError, random);
  std::vector<double> errors(model.samples().outputs);
  // Until a value has crossed, only an event that is out of the question is settled.
  errors.at(output_) = found.upper < kLeastProbability ? 0
                       : !found.is_witnessed           ? HUGE_VAL
                                                       : found.model_error / found.value;
  return errors;
}

bool ThresholdGoal::is_discovery(const Span& before, const Span& now, double /*target*/) const {
  return event_.holds(before.low) != event_.holds(now.low) ||
         event_.holds(before.high) != event_.holds(now.high);
}

}  // namespace annr::detail
