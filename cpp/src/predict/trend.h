#pragma once

#include "predict/cloud.h"

namespace annr::detail {

// The first output less a polynomial of low degree that ignores jumps. Where the values on the two
// sides of a jump overlap, these residuals still fall into two groups. Empty for too few points.
Vector detrended(const Cloud& cloud);

}  // namespace annr::detail
