#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "models/density/log_values.h"
#include "models/density/whitening.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Splits the data between the modes that deep valleys part, by persistence in a graph of
// nearest neighbours (Chazal, Guibas, Oudot and Skraba, 2013). A mode with too few points for a fit
// of its own, or with no mass to speak of, stays with its neighbour.
class Basins {
 public:
  static constexpr std::size_t kMaxCount = 24;

  // A basin that has a say at some place.
  struct Claim {
    std::size_t basin;
    double weight;   // 1 for the nearest, and falling to 0 continuously with the distance.
    Neighbour node;  // Its nearest point.
  };

  // The heaviest comes first.
  struct Claims {
    std::array<Claim, kMaxCount> ranked;
    std::size_t count = 0;
  };

  Basins(const Frame& frame, const LogValues& data);

  std::size_t count() const { return log_masses_.size(); }

  // That of the nearest point. These three do not allocate.
  std::size_t basin_of(const double* point) const;
  Claims claims_at(const double* point) const;

  // Adds a multiple of the gradient of one claim's weight.
  void add_gradient(const double* point, const Claims& claims, std::size_t rank, double multiple,
                    double* gradient) const;

  // Rough, and up to a constant.
  double log_mass(std::size_t basin) const { return log_masses_[basin]; }

  // Each basin's part of the same data.
  std::vector<LogValues> split(const LogValues& data) const;

 private:
  Whitening metric_;
  Index dimension_;
  Table nodes_;                      // In the metric.
  std::vector<PointIndex> indexes_;  // Of each basin's nodes, as are the next two.
  std::vector<double> log_masses_;
  std::vector<double> mass_depths_;
};

}  // namespace annr::detail
