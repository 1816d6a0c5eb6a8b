#pragma once

#include "predict/spline.h"

namespace annr::detail {

// A linear map under which a function varies about equally in all directions, given the second
// moment of its gradients. Each direction keeps at least the share `floor` of the strongest.
Matrix stretch_for(const Matrix& moment, double floor);

// The same for a spline through `points`, keeping their spread. Its mean gradient is left out if
// `centred`: a linear trend is easy to fit in any metric.
Matrix stretch_for(const Spline& spline, const Matrix& points, bool centred);

}  // namespace annr::detail
