#pragma once

// What a learner says of any points, in the user's terms. Predictions need
// state.predictors.ready(kind).

#include <annr/options.h>

#include <cstddef>
#include <vector>

#include "learner/state.h"

namespace annr::detail {

// Throws std::invalid_argument unless a value is known.
void require_values(const State& state);

// `deviations` may be null.
void predict(const State& state, Predictor kind, const double* points, std::size_t count,
             double* values, double* deviations);

// The same for one point. It allocates only if `predictor` does.
void predict_one(const State& state, const PointPredictor& predictor, const double* point,
                 double* values);

// Writes count x outputs x state.dimension() numbers.
void gradient(const State& state, Predictor kind, const double* points, std::size_t count,
              double* gradients);

// The chance that f gives a value at each point.
std::vector<double> feasible(const State& state, const double* points, std::size_t count);

}  // namespace annr::detail
