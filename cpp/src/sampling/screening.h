#pragma once

#include <cstddef>
#include <vector>

#include "models/density/evidence.h"
#include "models/density/terrain.h"
#include "numeric/random.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Up to `count` points for a density with ridges, the best first. Moves of differential evolution
// follow a ridge, but most of them fall off it. So of many moves, those are kept that the terrain
// thinks may hold mass, and is unsure of. `pending` has rows of working coordinates. Logarithms
// count as if divided by `heat`.
std::vector<std::vector<double>> screened_moves(const Frame& frame, const Evidence& evidence,
                                                const Terrain& terrain,
                                                const std::vector<double>& pending,
                                                std::size_t count, double heat, Random& random);

}  // namespace annr::detail
