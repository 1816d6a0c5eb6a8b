#pragma once

#include <cmath>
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

  // The geometric mean of the noise's deviations at the noisy members, over its level; 0 for none.
  double typical_noise() const {
    double logs = 0;
    double noisy = 0;
    for (const Member& member : members) {
      logs += member.noise_share > 0 ? std::log(member.noise_share) : 0;
      noisy += member.noise_share > 0 ? 1 : 0;
    }
    return noisy > 0 ? std::exp(logs / noisy / 2) : 0;
  }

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
