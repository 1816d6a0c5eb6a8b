#pragma once

// Convex programming by the logarithmic barrier (Boyd and Vandenberghe, Convex Optimization, ch.
// 11). Newton's method is affine invariant, so neither units nor thinness slow it down. A shape's
// tests play no part here.

#include "space/domain/body.h"
#include "space/domain/shape.h"

namespace annr::detail {

// The shape seen from its analytic centre, along upper triangular axes in which it is roughly
// round. Throws if it is unbounded, empty or flat.
Body center_of(const Shape& shape);

// Narrows the shape's bounds to its bounding box, erring outwards. `center` is center_of(shape).
void tighten_bounds(Shape& shape, const Body& center);

}  // namespace annr::detail
