#pragma once

// The one place where the settings choose a model, a goal and the proposers.

#include <annr/options.h>

#include <functional>
#include <memory>
#include <vector>

#include "data/context.h"
#include "goals/goal.h"
#include "models/model.h"
#include "sampling/proposer.h"

namespace annr::detail {

// Throws std::invalid_argument if no model of that kind can serve the domain.
void check_model(const Context& context, Predictor kind);

// It needs catch_up().
std::unique_ptr<Model> make_model(const Context& context, const Samples& samples, Predictor kind);

std::unique_ptr<const Goal> make_goal(const Context& context);

// The model that chooses points and says when to stop. A threshold needs the smooth one.
Predictor steering_predictor(const Context& context);

// In the order in which they get a turn. `model` gives the steering model of the samples as they
// are, which lasts for the turn.
std::vector<std::unique_ptr<Proposer>> make_proposers(const Context& context,
                                                      const Samples& samples, VoronoiSearch& search,
                                                      const std::function<const Model&()>& model);

}  // namespace annr::detail
