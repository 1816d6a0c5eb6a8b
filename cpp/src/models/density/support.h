#pragma once

#include <memory>
#include <optional>

#include "models/classes/separator.h"
#include "models/density/censored_logs.h"
#include "models/density/chart.h"
#include "space/index/point_index.h"

namespace annr::detail {

// The part of the domain on this side of a density's cliffs. Const members may run side by side.
class Support {
 public:
  // A rough border runs half way between the nearest points on either side. A smooth one is fitted
  // around the chart's cloud, which takes far longer, and is rough elsewhere.
  enum class Border { Rough, Smooth };

  // Distances are those of the chart. Neither table is empty.
  Support(Chart chart, const Table& inside, const Table& outside, Border border);

  // It does not allocate.
  bool contains(const double* point) const;

  // That the point is inside.
  double chance(const double* point) const;

 private:
  bool is_fitted_at(const double* mapped) const;
  double rough_chance(const double* mapped) const;

  Chart chart_;
  PointIndex inside_;
  PointIndex outside_;
  std::unique_ptr<const Separator> separator_;  // Null if all of the border is rough.
};

// None if the data exclude nothing.
std::optional<Support> support_of(const Frame& frame, const CensoredLogs& censored,
                                  Support::Border border);

// A log density's deviation at a point with this chance of being inside. There, the chance of being
// outside is a relative error of the density. Outside it is 0, or infinite near the border.
double with_border(double deviation, double chance);

}  // namespace annr::detail
