#pragma once

#include <cstddef>
#include <vector>

#include "data/context.h"
#include "data/samples.h"
#include "numeric/matrix.h"
#include "numeric/random.h"

namespace annr::detail {

// Ways in which a model of these outputs may be wrong at some working points: a row for each point,
// and a column for each of `shapes` ways. Each number is standard normal, and times a prediction's
// deviation is a plausible error.
//
// Errors at nearby points go together, so they do not average out of an integral. The correlations
// are the posterior's of a Gaussian process, which serves every kind of model, plus a part that all
// points share for what such a process cannot know.
Table error_shapes(const Context& context, const Samples& samples,
                   const std::vector<std::size_t>& outputs, const std::vector<double>& points,
                   Index shapes, Random& random);

}  // namespace annr::detail
