#pragma once

#include <vector>

#include "export/box.h"
#include "export/shear.h"
#include "export/target.h"

namespace annr::detail::table {

// Shears onto the direction in which the gradient varies most among the evaluated draws: their
// active subspace (Constantine, 2015). Axes that the chart has sheared already take no part. They
// differ in the axis that they replace.
std::vector<Shear> ridge_shears(const Target& target, const Draws& draws);

}  // namespace annr::detail::table
