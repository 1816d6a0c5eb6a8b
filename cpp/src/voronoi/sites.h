#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "index/point_index.h"

namespace annr::detail {

enum class Status : std::uint8_t { Pending, Known, Failed, Withdrawn };

struct Site {
  std::uint64_t changed = 0;   // When its status or value last changed, on the search's clock.
  std::uint64_t explored = 0;  // When its cell was last explored.
  double reach = 0;            // About how far its neighbourhood extends; 0 if unknown.
  double residual = -1;        // The held-out error of a local fit; negative if not measured.
  double promise = HUGE_VAL;   // The score of the hole that it fills, if the learner chose it.
  bool waiting = false;        // It is on the list of cells to explore.
};

// The points of the Voronoi diagram, in working coordinates: all that were asked or told.
struct Sites {
  // Heights are values times this, so that no difference between two of them overflows.
  static constexpr double kHeightPerValue = 0.25;

  explicit Sites(std::size_t dimension_) : dimension(dimension_), index(dimension_) {}

  std::size_t size() const { return records.size(); }
  const double* point(PointId id) const { return &points[id * dimension]; }
  const double* height(PointId id) const { return &heights[id * outputs]; }
  bool known(PointId id) const { return id != kNoPoint && status[id] == Status::Known; }

  std::size_t dimension;
  std::size_t outputs = 0;
  std::vector<Site> records;
  std::vector<Status> status;  // Apart from the records, as it is read far more often.
  std::vector<double> points;
  std::vector<double> heights;  // Meaningful for known sites only.
  PointIndex index;
};

}  // namespace annr::detail
