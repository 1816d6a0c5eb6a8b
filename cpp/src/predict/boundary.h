#pragma once

#include "predict/spline.h"

namespace annr::detail {

// A spline that is positive at the points whose key exceeds `threshold`, and negative at
// the others, by the widest margin: a support vector machine. Its zero set estimates the jump.
Spline fit_boundary(const Cloud& cloud, const Vector& keys, double threshold);

// Whether a boundary took a kernel that follows thin bands.
inline bool is_winding(const Spline& boundary) { return boundary.stretch.size() > 0; }

// Whether a boundary rests on so few points that the samples resolve its shape.
bool is_simple(const Spline& boundary, Index dimension);

}  // namespace annr::detail
