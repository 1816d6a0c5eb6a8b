#include "learner/probability.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "goals/event_probability.h"
#include "goals/threshold.h"
#include "learner/access.h"
#include "learner/points.h"
#include "models/error_shapes.h"
#include "numeric/call_scope.h"
#include "numeric/refuse.h"
#include "space/domain/axes.h"

namespace annr {
namespace detail {
namespace {

// A prediction's cost grows with the samples, so beyond so many the draws get fewer.
constexpr std::size_t kMostDraws = 1U << 17U;
constexpr std::size_t kCheapSamples = 400;

// With fewer values for each axis, held-out residuals say too little about the model's error.
constexpr std::size_t kFewestPerAxis = 2;
constexpr std::size_t kFewestValues = 12;

// An interval whose ends are further apart than this factor rests on the deviations' far tails.
constexpr double kWidestInterval = 10;

// A region without values matters from this share of the probability.
constexpr double kNotableShare = 0.01;

template <class... Parts>
std::string sentence(const Parts&... parts) {
  std::ostringstream text;
  text.precision(2);
  (text << ... << parts);
  return text.str();
}

Event event_of(const Settings& settings, std::size_t output, const Condition& condition) {
  if (settings.labels) {
    refuse(
        "labels are neither below nor above anything; count a label's share in predictions at "
        "the domain's sample");
  }
  if (!condition.below && !condition.above) {
    refuse("give a level: below, above or both");
  }
  const double lower = condition.above.value_or(-HUGE_VAL);
  const double upper = condition.below.value_or(HUGE_VAL);
  if (std::isnan(lower) || std::isnan(upper)) {
    refuse(std::isnan(lower) ? "above" : "below", " must be a number, not NaN");
  }
  if (condition.below && condition.above && lower >= upper) {
    refuse("no value is both below ", upper, " and above ", lower,
           "; for the probability of either, add those of two calls");
  }
  return {working_level(settings, output, lower), working_level(settings, output, upper)};
}

// The probability that f fails, and the share of the event that lies there.
std::pair<double, double> failures_in(const Snapshot& snapshot, const EventProbability& found,
                                      Random& random) {
  const Frame& frame = snapshot.context().frame;
  const Response chance = [&](const double* points, std::size_t count, double* values,
                              double* deviations) {
    snapshot.feasibility().chance(points, count, values);
    std::fill_n(deviations, deviations != nullptr ? count : 0, 0.0);
  };
  const std::vector<double> failed = to_working(frame, snapshot.failed());
  const Event fails{-HUGE_VAL, 0.5};
  const EventSampler sampler(frame, chance, fails, failed, {1000, 3}, random);
  const double rarer = tally(sampler, HUGE_VAL, kMostDraws / 4, random).value;

  const EventSampler::Draws& draws = found.draws;
  std::vector<double> chances(draws.size());
  chance(draws.points.data(), draws.size(), chances.data(), nullptr);
  double whole = 0;
  double part = 0;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double weight = found.event.holds(draws.values[row]) ? draws.weights[row] : 0;
    whole += weight;
    part += fails.holds(chances[row]) ? weight : 0;
  }
  return {sampler.event().is_negated ? 1 - rarer : rarer, whole > 0 ? part / whole : 0};
}

}  // namespace

Probability probability_of(const Fitted& fitted, const Condition& condition, Predictor predictor) {
  const Snapshot& snapshot = fitted.snapshot();
  const Context& context = snapshot.context();
  const Model& model = snapshot.model(predictor);
  const std::size_t output = fitted.select({condition.output}).source_of(0);
  const Event event = event_of(context.settings, output, condition);
  const std::size_t known = snapshot.samples().size();
  const std::size_t draws =
      std::max(kMostDraws * kCheapSamples / std::max(known, kCheapSamples), kMostDraws / 4);
  Random random(context.settings.seed, known);
  const EventProbability found = estimate_probability(context, model, output, event, draws, random);

  Probability result;
  result.value = found.value;
  result.lower = found.lower;
  result.upper = found.upper;
  result.model_error = found.model_error;
  result.sampling_error = found.sampling_error;
  for (const Axis& axis : fitted.domain().axes()) {
    result.upper += cut_tails(axis)[0] + cut_tails(axis)[1];
  }
  const char* const advice =
      context.settings.goal ? "evaluate f more often"
                            : "evaluate f more often, with a Threshold at this level as the goal";
  if (!found.is_witnessed) {
    // What so many random evaluations would miss one time in twenty. No model enters it.
    result.lower = 0;
    result.upper = std::max(result.upper, 1 - std::pow(0.05, 1 / static_cast<double>(known)));
    result.model_error = result.upper / 4;
    result.warnings.push_back(
        sentence(found.event.is_negated ? "every evaluation" : "no evaluation",
                 " has met the condition, so the data only show that the probability is ",
                 found.event.is_negated ? "within " : "below ", result.upper,
                 found.event.is_negated ? " of 1" : "", "; the value is extrapolated: ", advice));
  } else if (known < std::max(kFewestValues, kFewestPerAxis * (context.frame.dimension() + 1))) {
    result.warnings.push_back(
        sentence(known, " values are too few to judge the model's error: ", advice));
  } else if (result.upper > kWidestInterval * result.lower) {
    result.warnings.push_back(sentence("the model cannot tell the probability within a factor of ",
                                       kWidestInterval,
                                       ", and even its interval may be off: ", advice));
  }
  if (!snapshot.failed().empty()) {
    const auto [unknown, share_of_event] = failures_in(snapshot, found, random);
    result.unknown = unknown;
    result.lower *= 1 - share_of_event;
    result.upper += std::max(unknown - share_of_event * found.value, 0.0);
    if (unknown > kNotableShare * found.value) {
      result.warnings.push_back(sentence("f gave no value in a region of probability ", unknown,
                                         ". The value fills it in from its neighbours; the "
                                         "interval allows for either outcome there"));
    }
  }
  result.upper = std::min(result.upper, 1.0);
  result.error = std::hypot(result.model_error, result.sampling_error);
  if (found.event.is_negated) {
    result.value = 1 - result.value;
    result.lower = 1 - std::exchange(result.upper, 1 - result.lower);
  }
  return result;
}

std::vector<double> error_shapes_of(const Fitted& fitted, const double* points, std::size_t count,
                                    std::size_t shapes, std::uint64_t seed) {
  const Snapshot& snapshot = fitted.snapshot();
  std::vector<std::size_t> outputs(fitted.outputs());
  for (std::size_t output = 0; output < outputs.size(); ++output) {
    outputs[output] = fitted.source_of(output);
  }
  Random random(seed);
  const std::vector<double> working =
      to_working(snapshot.context().frame, {points, points + count * fitted.dimension()});
  const Table found = error_shapes(snapshot.context(), snapshot.samples(), outputs, working,
                                   as_index(shapes), random);
  return {found.data(), found.data() + found.size()};
}

}  // namespace detail

Probability probability(const Learner& learner, const Condition& condition, Predictor predictor) {
  const detail::CallScope scope;
  return detail::probability_of(LearnerAccess::fitted(learner), condition, predictor);
}

}  // namespace annr
