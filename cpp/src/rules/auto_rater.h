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
  Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) override;

 private:
  double gap(PointId site, std::size_t output) const;
  double local_spacing(const Cell& cell) const;
  void add_walls(Cell& cell, double* start) const;
  double typical_squared_gap(const Cell& cell) const;
  double held_out_residual(const Cell& cell);
  void keep_inside(Hole& hole) const;
  double deviation() const;
  double expected_residual(double radius) const;
  double level() const;

  const Settings& settings_;
  const Frame& frame_;
  const Sites& sites_;
  const Scales& scales_;
  const bool is_box_;
  const double unit_ball_volume_;
  HeldOutResidual held_out_;
  std::vector<Neighbour> nearest_;
  std::vector<double> gaps_;

  // Of the current cell.
  PointId site_ = kNoPoint;
  std::vector<double> base_;  // The heights that gaps are taken from.
  double margin_ = 0;
  double typical_squared_gap_ = 0;
  double residual_ = -1;

  // Of the current vertex: its sites, and those of them that have a value.
  std::array<PointId, kMaxDimension + 1> real_{};
  std::array<PointId, kMaxDimension + 1> known_{};
  std::size_t real_count_ = 0;
  std::size_t known_count_ = 0;
};

}  // namespace annr::detail
