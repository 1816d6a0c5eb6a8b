#pragma once

#include <vector>

namespace annr::detail {

// The median of the positive deviations; 0 if there is none.
double typical_deviation(std::vector<double> deviations);

// The deviation above which values are rough beside the rest: it lies in the widest gap between
// the deviations, by ratio. Infinite if no gap is wide.
double rough_threshold(std::vector<double> deviations);

// The middle number; the upper of two. There is one or more.
double upper_median(std::vector<double> numbers);

}  // namespace annr::detail
