#pragma once

#include <cstddef>
#include <vector>

#include "kernels/held_out.h"
#include "voronoi/rules/gaps.h"
#include "voronoi/rules/rule.h"
#include "voronoi/rules/scales.h"
#include "voronoi/rules/walls.h"

namespace annr::detail {

// Rates a hole by its size and by the error that the chosen predictor is expected to make in it.
class AutoRater final : public Rater {
 public:
  AutoRater(const Settings& settings, const Frame& frame, const Sites& sites, const Scales& scales);

  double begin(Cell& cell, double* start) override;
  void aim(const Cell& cell, Random& random, double* heading) override {
    gaps_.aim(cell, random, heading);
  }
  Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) override;

 private:
  double held_out_residual(const Cell& cell);
  double expected_residual(const Cell& cell, const PlaneId* planes, double radius) const;
  double beyond_noise(double size, double gain) const;
  double draw_in(const double* site, Hole& hole) const;
  double level(const Cell& cell, const PlaneId* planes) const;

  // What turns a gap into the terms of a Rating.
  double unit() const { return settings_.log ? 1 : scales_.common(); }

  const Settings& settings_;
  const Frame& frame_;
  bool weighs_;  // Whether holes count by the inputs' density.
  const Sites& sites_;
  const Scales& scales_;
  Walls walls_;
  Gaps gaps_;
  HeldOutFit held_out_;
  std::vector<Neighbour> nearest_;
  std::vector<double> values_;
  double noise_ = 0;      // In the terms of a Rating.
  double residual_ = -1;  // Of the current cell's site.
};

}  // namespace annr::detail
