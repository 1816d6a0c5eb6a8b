#pragma once

// What a learner says of any points, in the user's terms. Each needs state.predictors.ready(kind).

#include <annr/options.h>

#include <cstddef>

#include "learner/state.h"

namespace annr::detail {

// `deviations` may be null.
void predict(const State& state, Predictor kind, const double* points, std::size_t count,
             double* values, double* deviations);

// Writes count x outputs x state.dimension() numbers.
void gradient(const State& state, Predictor kind, const double* points, std::size_t count,
              double* gradients);

}  // namespace annr::detail
