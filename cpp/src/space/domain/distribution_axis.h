#pragma once

#include <annr/domain.h>

#include "space/domain/axis_kind.h"
#include "space/domain/quantile_table.h"

namespace annr::detail {

// A compact distribution keeps its own units. Any other is spaced by its normal score, since its
// bulk would fill too little of the axis. Spacing by probability would make f singular in the
// tails.
const AxisKind& distribution_kind();

// `lower` and `upper` are the ends of the support, and may be infinite.
ANNR_EXPORT Axis distribution_axis(QuantileTable table, double lower, double upper);

}  // namespace annr::detail
