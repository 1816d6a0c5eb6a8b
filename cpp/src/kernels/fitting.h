#pragma once

#include <vector>

#include "kernels/gaussian_process.h"
#include "numeric/workers.h"

namespace annr::detail {

// The model with the likeliest hyperparameters, under weak priors. It starts on a few of the
// points and doubles them, so it costs about ten factorisations. The values are not all equal.
GaussianProcess fit_gaussian_process(const Observations& observations,
                                     const Assumptions& assumptions, const Workers& workers);

// The same from a given start, in at most `steps` steps.
GaussianProcess refit_gaussian_process(const Observations& observations,
                                       const Assumptions& assumptions, const Hyperparameters& start,
                                       int steps, const Workers& workers);

// `count` of the numbers below `size`, spread evenly but with no period, in order.
std::vector<Index> spread_rows(Index size, Index count);

}  // namespace annr::detail
