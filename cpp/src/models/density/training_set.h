#pragma once

#include <utility>
#include <vector>

#include "models/density/log_values.h"
#include "models/density/quadratic.h"
#include "space/domain/frame.h"

namespace annr::detail {

// What the data for one peak can support. The shallow points are those that hold the mass or,
// while they are too few for the quadratic, the highest.
struct TrainingSet {
  TrainingSet(const Frame& frame, const LogValues& data);

  Table shallow_points() const { return sample.points.topRows(sample.count_within(shallow_depth)); }

  Quadratic quadratic;
  double shallow_depth;
  bool is_resolved;         // Whether all the shallow points hold mass.
  std::vector<Index> rows;  // Those that a kernel is tuned on, rising.
  LogValues sample;         // The same.
};

// The number of coordinates in a Whitening.
Index embedded_dimension(const Frame& frame);

// The `count` rows with the lowest keys, rising.
std::vector<Index> first_rows(std::vector<std::pair<double, Index>> keyed, Index count);

// Up to `count` rows, rising: the first `certain`, and others with a chance that falls with depth.
// A row's luck depends on its place alone, so that the choice changes little as data grows.
std::vector<Index> thinned_rows(const LogValues& data, double shallow_depth, Index certain,
                                Index count);

}  // namespace annr::detail
