#pragma once

// Uniform points and volumes of general convex shapes, by coordinate hit-and-run (Smith, 1984).

#include <cstddef>

#include "numeric/random.h"
#include "space/domain/body.h"
#include "space/domain/shape.h"

namespace annr::detail {

// The shape seen from its centroid, along axes in which uniform points have unit covariance. There
// a walk mixes quickly however thin the shape is. `start` must be inside, with upper triangular
// axes.
Body isotropic(const Shape& shape, Body start);

// A nearly uniform point: the end of a walk from the centroid.
void draw_by_walk(const Shape& shape, Body isotropic, Random& random, double* point);

double estimate_log_volume(const Shape& shape, const Body& isotropic);

double log_unit_ball_volume(std::size_t dimension);

}  // namespace annr::detail
