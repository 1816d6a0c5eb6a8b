#pragma once

#include <cstddef>
#include <vector>

#include "models/density/log_values.h"
#include "models/density/warped_model.h"
#include "numeric/random.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Up to `count` points for a density with ridges, the best first. Moves of differential evolution
// follow a ridge, but most of them fall off it. So of many moves, those are kept that the warped
// model thinks may hold mass, and is unsure of. `pending` has rows of working coordinates.
// Logarithms count as if divided by `heat`.
std::vector<std::vector<double>> screened_moves(const Frame& frame, const LogValues& data,
                                                const WarpedModel& warped,
                                                const std::vector<double>& pending,
                                                std::size_t count, double heat, Random& random);

}  // namespace annr::detail
