#pragma once

#include "base/settings.h"
#include "domain/frame.h"
#include "rules/rule.h"
#include "voronoi/cell.h"

namespace annr::detail {

// Keeps a cell's holes in the domain, and a margin away from its walls. A point on a wall wastes
// half its cell, and in many dimensions most deep holes are there.
class Walls {
 public:
  Walls(const Settings& settings, const Frame& frame);

  // Ends a freshly gathered cell a margin short of the bounding box, as far as it has room to.
  // Gives a point of what is left. Where f is `flat`, no predictor needs points on the walls.
  void enclose(Cell& cell, bool flat, double* start);

  // Moves a hole of that cell towards its sites if it is outside the domain or too near a wall.
  void keep_inside(const Cell& cell, const PlaneId* planes, Hole& hole) const;

 private:
  double local_spacing(const Cell& cell) const;

  const Frame& frame_;
  const bool is_box_;
  const double margin_per_spacing_;
  const double spacing_per_reach_;
  double margin_ = 0;
};

}  // namespace annr::detail
