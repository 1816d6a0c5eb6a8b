#pragma once

#include <memory>
#include <optional>

#include "models/classes/separator.h"
#include "models/density/censored_logs.h"
#include "models/density/whitening.h"

namespace annr::detail {

// Where a density is not zero: a Separator between the finite values and the excluded points.
// Its coordinates are z asinh(r) / r, where z is whitened by the points that hold mass and r is
// |z| in units of their reach. So one length serves a border beside a narrow peak and the rest of
// the domain alike. Const members may run side by side.
class Support {
 public:
  // There are points of both kinds. `earlier` is null, or was made from most of the same ones.
  Support(const Frame& frame, const CensoredLogs& censored, const Support* earlier);

  // It does not allocate.
  bool contains(const double* point) const;

  // That the point is inside.
  double chance(const double* point) const;

 private:
  void map(const double* point, double* mapped) const;
  Table map(const Table& points) const;

  Whitening whitening_;
  std::unique_ptr<const Separator> separator_;
};

// None if nothing is excluded.
std::optional<Support> support_of(const Frame& frame, const CensoredLogs& censored,
                                  const Support* earlier = nullptr);

// A place with less chance than this of being inside counts as outside for certain.
constexpr double kNegligibleChance = 0.01;

// A log density's deviation at a point with this chance of being inside. There, the chance of being
// outside is a relative error of the density. Outside it is 0, or infinite near the border.
double with_border(double deviation, double chance);

}  // namespace annr::detail
