#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "models/density/chart.h"
#include "models/density/log_values.h"

namespace annr::detail {

// Overlapping cells, in each of which the points that hold mass form about an ellipsoid: the parts
// of a Gaussian mixture. A bent ridge, or several side by side, is nearly a quadratic in each.
class Cells {
 public:
  static constexpr std::size_t kMaxCount = 24;
  using Shares = std::array<double, kMaxCount>;

  // One part of the mixture, in the chart.
  struct Ellipsoid {
    Vector centre;
    Table whitening;
    double log_peak;

    double log_density(const double* mapped) const;
  };

  // There is one cell if the points are too few for more, or have no other shape.
  Cells(const Frame& frame, const LogValues& data);

  std::size_t count() const { return ellipsoids_.size(); }

  // Up to a constant.
  double log_volume(std::size_t cell) const;

  // The rows of the data that each cell's fit should know.
  std::vector<std::vector<Index>> members(const LogValues& data) const;

  // These three do not allocate.
  std::size_t cell_of(const double* point) const;

  // A smooth partition of unity. Most of the weights are 0, and the others are of cells whose
  // members reach well beyond the point.
  Shares weights(const double* point) const;

  // Adds the gradient of the weighted sum of some constants.
  void add_gradient(const double* point, const Shares& constants, double* gradient) const;

 private:
  Shares chances(const double* mapped) const;

  Chart chart_;
  std::vector<Ellipsoid> ellipsoids_;
};

}  // namespace annr::detail
