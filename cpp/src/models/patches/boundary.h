#pragma once

#include "models/patches/spline.h"

namespace annr::detail::local {

// A spline that is 1 or more at the points whose key exceeds `threshold`, and -1 or less at the
// others, by the widest margin: a support vector machine (Boser, Guyon and Vapnik, 1992). Its
// zero set estimates the jump.
Spline fit_boundary(const Cloud& cloud, const Vector& keys, double threshold);

// Whether a boundary rests on so few points that the samples resolve its shape.
bool is_simple(const Spline& boundary);

}  // namespace annr::detail::local
