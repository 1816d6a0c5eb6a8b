#include "goals/event_probability.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "goals/thinning.h"
#include "models/error_shapes.h"

namespace annr::detail {
namespace {

// A relative sampling error below this is not worth the time.
constexpr double kFineEnough = 0.002;

// Beside the model's error, this share of it adds 1%.
constexpr double kNegligibleShare = 0.15;

// The scatter of so many batches, or more, gives the sampling error.
constexpr std::size_t kFewestBatches = 16;
constexpr std::size_t kMostBatches = 64;

// The model's errors are tried at so many places, in so many shapes.
constexpr std::size_t kTriedPlaces = 500;
constexpr Index kTriedShapes = 600;

// The deviations' own scale is uncertain, as if it rested on so many residuals.
constexpr int kScaleFreedom = 8;

constexpr double kIntervalTail = 0.025;
constexpr double kIntervalErrors = 1.96;

double probability_in(const EventSampler::Draws& draws, const Event& event) {
  double sum = 0;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    sum += event.holds(draws.values[row]) ? draws.weights[row] : 0;
  }
  return sum;
}

bool is_witnessed(const Samples& samples, std::size_t output, const Event& event) {
  bool any_below = false;
  bool any_above = false;
  for (std::size_t row = 0; row < samples.size(); ++row) {
    const double value = samples.value(row)[output];
    if (event.holds(value)) {
      return true;
    }
    (value < event.upper ? any_below : any_above) = true;
  }
  return any_below && any_above;
}

double uncertain_scale(Random& random) {
  double squares = 0;
  for (int i = 0; i < kScaleFreedom; ++i) {
    squares += std::pow(random.normal(), 2);
  }
  return std::sqrt(kScaleFreedom / squares);
}

// What one shape of the model's error does to the probability.
struct Shift {
  double lost_share = 0;
  double gain = 0;

  double applied_to(double value) const { return value * std::max(1 - lost_share, 0.0) + gain; }
};

std::vector<Shift> shifts_of(const Context& context, const Samples& samples, std::size_t output,
                             const EventProbability& found, Random& random) {
  const EventSampler::Draws& draws = found.draws;
  std::vector<double> stakes(draws.size());
  for (std::size_t row = 0; row < draws.size(); ++row) {
    // Twice the deviation, so that the places serve the large errors too.
    stakes[row] = draws.weights[row] *
                  std::exp(found.event.log_doubt(draws.values[row], 2 * draws.deviations[row]));
  }
  const std::vector<Pick> picks = pick_by_stake(stakes, kTriedPlaces, random);
  std::vector<std::size_t> rows(picks.size());
  std::transform(picks.begin(), picks.end(), rows.begin(), [](const Pick& x) { return x.row; });
  const Table shapes =
      error_shapes(context, samples, {output}, take_rows(draws.points, samples.dimension, rows),
                   kTriedShapes, random);
  const double predicted = probability_in(draws, found.event);
  std::vector<Shift> shifts(as_size(kTriedShapes));
  for (Index shape = 0; shape < kTriedShapes; ++shape) {
    const double scale = uncertain_scale(random);
    Shift& shift = shifts[as_size(shape)];
    for (std::size_t i = 0; i < picks.size(); ++i) {
      const std::size_t row = rows[i];
      const double error = scale * shapes(as_index(i), shape) * draws.deviations[row];
      const bool held = found.event.holds(draws.values[row]);
      if (held != found.event.holds(draws.values[row] + error)) {
        const double weight = draws.weights[row] / picks[i].chance;
        (held ? shift.lost_share : shift.gain) += held ? weight / predicted : weight;
      }
    }
  }
  return shifts;
}

// The ends of the middle 95%, widened to hold `value`.
std::pair<double, double> interval_of(const std::vector<Shift>& shifts, double value) {
  std::vector<double> values(shifts.size());
  std::transform(shifts.begin(), shifts.end(), values.begin(),
                 [&](const Shift& shift) { return shift.applied_to(value); });
  std::sort(values.begin(), values.end());
  const auto tail = static_cast<std::size_t>(kIntervalTail * static_cast<double>(values.size()));
  return {std::min(values[tail], value), std::max(values[values.size() - 1 - tail], value)};
}

}  // namespace

Response response_of(const Model& model, std::size_t output) {
  const std::shared_ptr<const Model> one = model.select({output});
  return [one](const double* points, std::size_t count, double* values, double* deviations) {
    one->predict(points, count, values, deviations);
  };
}

Tally tally(const EventSampler& sampler, double enough, std::size_t most_draws, Random& random) {
  Tally result;
  double squares = 0;
  for (std::size_t batch = 1; batch <= kMostBatches; ++batch) {
    const double own =
        probability_in(sampler.draw(most_draws / kMostBatches, false, random), sampler.event());
    const auto count = static_cast<double>(batch);
    squares += std::pow(own - result.value, 2) * (count - 1) / count;
    result.value += (own - result.value) / count;
    result.error = std::sqrt(squares / count / std::max(count - 1, 1.0));
    if (batch >= kFewestBatches && result.error <= std::max(enough, kFineEnough * result.value)) {
      break;
    }
  }
  return result;
}

EventProbability estimate_probability(const Context& context, const Model& model,
                                      std::size_t output, const Event& event,
                                      std::size_t most_draws, Random& random) {
  const Samples& samples = model.samples();
  const std::size_t round = std::max<std::size_t>(most_draws / 64, 600);
  const EventSampler sampler(context.frame, response_of(model, output), event, samples.points,
                             {round, 3}, random);
  EventProbability found;
  found.event = sampler.event();
  found.draws = sampler.draw(4 * round, true, random);
  found.is_witnessed = is_witnessed(samples, output, found.event);
  const std::vector<Shift> shifts = shifts_of(context, samples, output, found, random);
  const auto error_at = [&](double value) {
    const auto [lower, upper] = interval_of(shifts, value);
    return (upper - lower) / (2 * kIntervalErrors);
  };
  const double rough = probability_in(found.draws, found.event);
  const Tally counted =
      tally(sampler, kNegligibleShare * std::min(error_at(rough), rough), most_draws, random);
  found.value = std::min(counted.value, 1.0);
  found.sampling_error = counted.error;
  found.model_error = error_at(found.value);
  const auto [lower, upper] = interval_of(shifts, found.value);
  const double sampling = kIntervalErrors * counted.error;
  found.lower = std::max(found.value - std::hypot(found.value - lower, sampling), 0.0);
  found.upper = std::min(found.value + std::hypot(upper - found.value, sampling), 1.0);
  return found;
}

}  // namespace annr::detail
