#include "posterior/support.h"

#include <algorithm>
#include <array>
#include <utility>

#include "regression/loops.h"

namespace annr::detail {

Support::Support(Chart chart, const Table& inside, const Table& outside)
    : chart_(std::move(chart)),
      inside_(as_size(chart_.dimension())),
      outside_(as_size(chart_.dimension())) {
  inside_.insert(0, chart_.map(inside).data(), as_size(inside.rows()));
  outside_.insert(0, chart_.map(outside).data(), as_size(outside.rows()));
}

double Support::chance(const double* point) const {
  std::array<double, kMaxKernelAxes> mapped;
  chart_.map(point, mapped.data());
  const double in = inside_.nearest(mapped.data()).squared_distance;
  const double out = outside_.nearest(mapped.data()).squared_distance;
  return out * out / (in * in + out * out);
}

}  // namespace annr::detail
