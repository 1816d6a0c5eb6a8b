#pragma once

#include <annr/probability.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learner/fitted.h"

namespace annr::detail {

// Both need a CallScope.

// What annr::probability gives.
Probability probability_of(const Fitted& fitted, const Condition& condition, Predictor predictor);

// What error_shapes() gives at the user's points, row by row.
std::vector<double> error_shapes_of(const Fitted& fitted, const double* points, std::size_t count,
                                    std::size_t shapes, std::uint64_t seed);

}  // namespace annr::detail
