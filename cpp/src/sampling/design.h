#pragma once

#include "numeric/random.h"
#include "space/domain/frame.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Writes a point of the bounding box that keeps the sites even on each axis and each pair of axes,
// which is what a model of sums and products learns most from. Unlike a fixed sequence, it allows
// for points that were told. Returns false if there are too many sites for that. Along a
// distribution, it is even in the probability of one whose normal scores are `spread` times wider.
bool propose_even(const Frame& frame, const Sites& sites, double spread, Random& random,
                  double* working);

}  // namespace annr::detail
