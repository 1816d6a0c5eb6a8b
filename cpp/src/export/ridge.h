#pragma once

#include <optional>

#include "export/box.h"
#include "export/shear.h"
#include "export/target.h"

namespace annr::detail::table {

// The shear onto the direction in which the gradient varies most among the evaluated draws: their
// active subspace (Constantine, 2015). Axes that the chart has sheared already take no part.
std::optional<Shear> find_ridge(const Target& target, const Draws& draws);

}  // namespace annr::detail::table
