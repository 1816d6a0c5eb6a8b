#include "data/samples.h"

#include <numeric>

namespace annr::detail {
namespace {

double degrees_of_freedom(const std::vector<std::uint32_t>& repeats) {
  return std::accumulate(repeats.begin(), repeats.end(), -static_cast<double>(repeats.size()));
}

}  // namespace

void Samples::follow(const Samples& later) {
  if (points.empty() || !is_prefix_of(later)) {
    *this = later;
    return;
  }
  extend(points, later.points);
  extend(values, later.values);
  extend(repeats, later.repeats);
  extend(deviations, later.deviations);
  revision = later.revision;
}

Samples Samples::subset(const std::vector<std::size_t>& rows) const {
  Samples part{dimension,
               outputs,
               log,
               rows.size(),
               take_rows(points, dimension, rows),
               take_rows(values, outputs, rows),
               take_rows(repeats, 1, rows),
               scatter,
               noise,
               take_rows(deviations, outputs, rows)};
  // The noise that the repeats have measured stays as it is.
  const double all = degrees_of_freedom(repeats);
  const double share = all > 0 ? degrees_of_freedom(part.repeats) / all : 0;
  for (double& sum : part.scatter) {
    sum *= share;
  }
  return part;
}

}  // namespace annr::detail
