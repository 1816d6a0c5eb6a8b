#pragma once

#include <cstddef>
#include <memory>

#include "data/context.h"
#include "goals/event_sampler.h"
#include "models/model.h"

namespace annr::detail {

// One output of a model, which must outlive the result.
Response response_of(const Model& model, std::size_t output);

// The probability of an event under a model. All numbers are of `event`, which is the one that was
// asked for or its negation, whichever is rarer.
struct EventProbability {
  Event event;
  double value = 0;
  double sampling_error = 0;
  double model_error = 0;
  double lower = 0;  // With `upper`, 95% of what the model's errors and the sampling could make it.
  double upper = 0;
  bool is_witnessed = false;  // A sample lies in the event, or two lie to either side of it.
  EventSampler::Draws draws;  // With deviations.
};

// `most_draws` bounds the predictions that go into the value.
EventProbability estimate_probability(const Context& context, const Model& model,
                                      std::size_t output, const Event& event,
                                      std::size_t most_draws, Random& random);

// The probability of a sampler's event, and its standard error. It draws until that is below
// `enough`, or a five hundredth of the value.
struct Tally {
  double value = 0;
  double error = 0;
};
Tally tally(const EventSampler& sampler, double enough, std::size_t most_draws, Random& random);

}  // namespace annr::detail
