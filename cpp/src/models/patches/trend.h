#pragma once

#include "models/patches/cloud.h"

namespace annr::detail::local {

// The values less a polynomial that is fitted as if there were no jump, so that a jump shows as a
// gap even where the values of its sides overlap. Empty if there are too few points.
Vector detrended(const Cloud& cloud);

}  // namespace annr::detail::local
