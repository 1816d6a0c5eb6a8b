#pragma once

#include <cstddef>
#include <vector>

#include "predict/held_out.h"
#include "rules/rule.h"
#include "rules/scales.h"

namespace annr::detail {

// Rates a hole by its size and by the error that the chosen predictor is expected to make in it.
class AutoRater final : public Rater {
 public:
  AutoRater(const Settings& settings, const Frame& frame, const Sites& sites, const Scales& scales);

  double begin(Cell& cell, double* start) override;
  void aim(const Cell& cell, Random& random, double* heading) override;
  Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) override;

 private:
  double gap(PointId site, std::size_t output) const;
  double local_spacing(const Cell& cell) const;
  void add_walls(Cell& cell, double* start) const;
  void read_neighbours(const Cell& cell);
  double weigh_neighbours(const Cell& cell);
  double sharpness() const;
  double held_out_residual(const Cell& cell);
  void keep_inside(const Cell& cell, const Plane* planes, Hole& hole) const;
  double deviation(const Plane* planes, std::size_t known, std::size_t pending) const;
  double expected_residual(const Cell& cell, const Plane* planes, double radius) const;
  double level(const Cell& cell, const Plane* planes) const;

  const Settings& settings_;
  const Frame& frame_;
  const Sites& sites_;
  const Scales& scales_;
  const bool is_box_;
  const double spacing_per_reach_;
  HeldOutResidual held_out_;
  std::vector<Neighbour> nearest_;
  std::vector<double> gaps_;

  // Of the current cell.
  PointId site_ = kNoPoint;
  std::vector<double> base_;  // The heights that gaps are taken from.
  std::vector<double> plane_gaps_;  // Of each plane's neighbour; 0 if it has no value.
  std::vector<Status> plane_status_;  // Withdrawn for a wall.
  std::vector<double> cumulative_weights_;  // Of the planes, as targets for a walk.
  double margin_ = 0;
  double typical_squared_gap_ = 0;
  double sharpness_ = 1;
  double residual_ = -1;
};

}  // namespace annr::detail
