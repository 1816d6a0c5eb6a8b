#pragma once

#include <cstddef>
#include <vector>

#include "numeric/random.h"
#include "voronoi/cell.h"
#include "voronoi/rules/scales.h"
#include "voronoi/sites.h"

namespace annr::detail {

// How far the values around one cell are from its site's, for each of the guides of Scales and
// in its units. Any two labels are 1 apart.
class Gaps {
 public:
  Gaps(const Settings& settings, const Sites& sites, const Scales& scales)
      : sites_(sites), scales_(scales), log_(settings.log), labels_(settings.labels) {}

  void begin(const Cell& cell);

  // Reads the planes that the cell has gained.
  void catch_up(const Cell& cell);

  double of(PointId site, std::size_t guide) const;

  // Of the site behind a plane; a wall counts as withdrawn.
  Status status(PlaneId plane) const { return status_[plane]; }

  // The standard deviation of the `known` values at a vertex.
  double deviation(const PlaneId* planes, std::size_t known) const;

  // Whether the site has a value, and no neighbour has another.
  bool flat() const { return flat_; }

  // 1 if the values take two levels, as at a jump, and near 0 if they spread out.
  double sharpness() const { return sharpness_; }

  // At a jump, turns a heading towards a close neighbour on the other side.
  void aim(const Cell& cell, Random& random, double* heading) const;

 private:
  double base_height(const Cell& cell, std::size_t output) const;
  void weigh_neighbours(const Cell& cell);
  double bimodality(std::size_t guide) const;

  const Sites& sites_;
  const Scales& scales_;
  const bool log_;
  const bool labels_;
  std::vector<double> base_;  // The heights that gaps are taken from.
  std::vector<Status> status_;
  std::vector<double> gaps_;                // Of each plane; 0 if it has no value.
  std::vector<double> cumulative_weights_;  // Of the planes, as targets; empty if all are 0.
  double sharpness_ = 1;
  bool flat_ = false;
};

}  // namespace annr::detail
