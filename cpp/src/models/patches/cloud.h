#pragma once

#include <vector>

#include "numeric/matrix.h"
#include "space/index/point_index.h"

namespace annr::detail::local {

// The samples around a centre, one to a row, from the farthest to the nearest.
struct Cloud {
  struct Member {
    PointId id;
    double noise_share = 1;
    bool redundant = false;  // It repeats a nearer member, as seen from the centre.
  };

  PointId centre = kNoPoint;  // As its space numbers it.
  std::vector<Member> members;
  double radius = 0;
  Table points;  // Relative to the centre, in units of the radius.
  Vector values;

  Index size() const { return points.rows(); }
  Index dimension() const { return points.cols(); }

  // The rows for which `keep` holds.
  template <class Keep>
  Cloud where(Keep keep) const {
    Cloud part{centre, {}, radius, points, values};
    Index kept = 0;
    for (Index row = 0; row < size(); ++row) {
      if (keep(row)) {
        part.members.push_back(members[as_size(row)]);
        part.points.row(kept) = points.row(row);
        part.values[kept++] = values[row];
      }
    }
    part.points.conservativeResize(kept, points.cols());
    part.values.conservativeResize(kept);
    return part;
  }
};

}  // namespace annr::detail::local
