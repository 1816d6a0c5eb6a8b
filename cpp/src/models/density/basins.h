#pragma once

#include <cstddef>
#include <vector>

#include "models/density/log_values.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Splits the data between the modes that deep valleys part, by persistence in a graph of
// nearest neighbours (Chazal, Guibas, Oudot and Skraba, 2013). A mode with too few points for a fit
// of its own, or with no mass to speak of, stays with its neighbour.
class Basins {
 public:
  Basins(const Frame& frame, const LogValues& data);

  std::size_t count() const { return log_masses_.size(); }

  // That of the nearest point. It does not allocate.
  std::size_t basin_of(const double* point) const;

  // Rough, and up to a constant.
  double log_mass(std::size_t basin) const { return log_masses_[basin]; }

  // Each basin's part of the same data.
  std::vector<LogValues> split(const LogValues& data) const;

 private:
  PointIndex nodes_;
  std::vector<std::size_t> basins_;  // Of the nodes.
  std::vector<double> log_masses_;   // Of the basins, like the next.
  std::vector<double> mass_depths_;
};

}  // namespace annr::detail
