#pragma once

#include <vector>

#include "index/point_index.h"
#include "posterior/chart.h"

namespace annr::detail {

// The part of the domain on this side of a density's cliffs. Const members may run side by side.
class Support {
 public:
  // The border is smooth in the chart's coordinates. Neither table is empty.
  Support(Chart chart, const Table& inside, const Table& outside);

  // That the point is inside.
  double chance(const double* point) const;

 private:
  Chart chart_;
  PointIndex inside_;
  PointIndex outside_;
};

}  // namespace annr::detail
