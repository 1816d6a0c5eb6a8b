#pragma once

#include <vector>

#include "data/settings.h"
#include "numeric/power.h"
#include "space/domain/frame.h"
#include "voronoi/cell.h"
#include "voronoi/rules/rule.h"

namespace annr::detail {

// Keeps a cell's holes in the domain, and a margin away from its walls. A point on a wall wastes
// half its cell, and in many dimensions most deep holes are there. A periodic axis has none, but a
// cell ends where that of its site's next image begins. Once the sites are closer together than
// the values of an integer axis, each cell keeps to its own layer.
class Walls {
 public:
  Walls(const Settings& settings, const Frame& frame);

  // Ends a freshly gathered cell a margin short of the bounding box, as far as it has room to.
  // Gives a point of what is left. Where f is `flat`, no predictor needs points on the walls.
  void enclose(Cell& cell, bool flat, double* start);

  // Moves a hole of that cell towards its sites if it is outside the domain or too near a wall.
  void keep_inside(const Cell& cell, const PlaneId* planes, Hole& hole) const;

  // In proportion to the room that a hole of that cell stands for.
  double volume(double radius) const {
    double volume = power(radius, frame_.dimension() - layer_steps_.size());
    for (const double step : layer_steps_) {
      volume *= std::max(radius, step / 2);
    }
    return volume;
  }

 private:
  double local_spacing(const Cell& cell) const;

  const Frame& frame_;
  const bool is_box_;
  const double margin_per_spacing_;
  const double spacing_per_radius_;
  double margin_ = 0;
  std::vector<double> layer_steps_;  // Of the axes along which the cell keeps to its layer.
};

}  // namespace annr::detail
