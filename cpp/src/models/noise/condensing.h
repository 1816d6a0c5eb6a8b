#pragma once

#include <cstddef>
#include <memory>

#include "models/smooth/ensemble.h"

namespace annr::detail {

// Fewer rows gain too little.
constexpr std::size_t kFewestCondensed = 4096;

// A process holds a few thousand rows and a patch a few dozen, so more noisy rows would not help
// them. This merges the rows into about 2,000 with less noise, in linear time. A bin with the
// weights w_i = 1 / s_i^2 becomes one of its points, a, with the value and the variance
//
//   m(a) + sum w_i (y_i - m(x_i)) / sum w_i    and    1 / sum w_i.
//
// The model m takes out f's variation within the bin. Bins in many dimensions are too wide to
// correct m in turn, so m learns from all rows: it is the mean of lightly smoothed processes on
// disjoint groups of them (Zhang, Duchi and Wainwright, 2015). Where m misses something, as at a
// jump, the residuals are correlated and the bins get smaller.
//
// `fit` is an ensemble of the rows. The result has caught up; it is `fit` for few or exact rows.
std::unique_ptr<Ensemble> condense(std::unique_ptr<Ensemble> fit, const local::Rows& rows,
                                   const Assumptions& assumptions,
                                   const Ensemble::Resources& resources);

}  // namespace annr::detail
