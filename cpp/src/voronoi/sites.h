#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "data/samples.h"
#include "space/index/point_index.h"
#include "voronoi/ranges.h"

namespace annr::detail {

enum class Status : std::uint8_t { Pending, Known, Failed, Withdrawn };

struct Site {
  std::uint64_t changed = 0;        // When its status or value last changed, on the sites' clock.
  std::uint64_t explored = 0;       // When its cell was last explored.
  double neighbourhood_radius = 0;  // About how far its neighbours extend; 0 if unknown.
  double residual = -1;             // The held-out error of a local fit; negative if not measured.
  double hole_score = HUGE_VAL;     // Of the hole that it fills, if the learner chose it.
  bool waiting = false;             // It is on the list of cells to explore.
};

// The points of the Voronoi diagram, in working coordinates: all that were asked or told.
struct Sites {
  // Heights are values times this, so that no difference between two of them overflows.
  static constexpr double kHeightPerValue = 0.25;

  explicit Sites(const Torus& torus) : dimension(torus.dimension()), index(torus) {}

  std::size_t size() const { return records.size(); }
  const double* point(PointId id) const { return &points[id * dimension]; }
  const double* height(PointId id) const { return &heights[id * outputs]; }
  bool known(PointId id) const { return id != kNoPoint && status[id] == Status::Known; }
  const Torus& torus() const { return index.torus(); }

  // Adds a pending site, which the index gets from catch_up().
  PointId add(const double* point);

  void set_values(PointId id, const double* values, std::size_t count);

  // Brings the index and the ranges up to date.
  void catch_up();

  // Of the known sites. It takes a pass over them if an extreme was replaced since catch_up().
  Ranges current_ranges() const;

  // A copy of the known sites, with their heights for values.
  Samples known_samples(bool log) const;

  std::size_t dimension;
  std::size_t outputs = 0;
  std::uint64_t clock = 0;
  std::vector<Site> records;
  std::vector<Status> status;  // Apart from the records, as it is read far more often.
  std::vector<double> points;
  std::vector<double> heights;  // Meaningful for known sites only.
  PointIndex index;
  Ranges ranges;

 private:
  std::size_t indexed_ = 0;
  bool ranges_too_wide_ = false;
};

}  // namespace annr::detail
