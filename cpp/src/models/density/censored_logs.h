#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "models/density/log_values.h"

namespace annr::detail {

// One output's logarithms, parted into those that can be fitted and those that only say "not here":
// minus infinity, and a penalty that f gives wherever it has no better answer.
struct CensoredLogs {
  CensoredLogs(const Samples& samples, std::size_t output);

  // Moves rows of the data, which must rise, to the excluded points.
  void exclude(const std::vector<Index>& rows);
  void exclude(const double* point, double log);

  // The median of the excluded logarithms, or minus infinity if there are none.
  double floor() const;

  LogValues finite;
  std::vector<double> excluded_points;
  std::vector<double> excluded_logs;
};

}  // namespace annr::detail
