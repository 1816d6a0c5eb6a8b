#pragma once

#include <Eigen/Core>
#include <vector>

#include "index/point_index.h"

namespace annr::detail {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Table = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// The samples around a centre, one to a row, from the farthest to the nearest.
struct Cloud {
  std::vector<PointId> ids;
  double radius = 0;
  Matrix points;  // Relative to the centre, in units of the radius.
  Matrix values;

  Index size() const { return points.rows(); }
  Index dimension() const { return points.cols(); }

  // The rows for which `keep` holds.
  template <class Keep>
  Cloud where(Keep keep) const {
    Cloud part{{}, radius, points, values};
    Index kept = 0;
    for (Index row = 0; row < size(); ++row) {
      if (keep(row)) {
        part.ids.push_back(ids[static_cast<std::size_t>(row)]);
        part.points.row(kept) = points.row(row);
        part.values.row(kept++) = values.row(row);
      }
    }
    part.points.conservativeResize(kept, points.cols());
    part.values.conservativeResize(kept, values.cols());
    return part;
  }
};

}  // namespace annr::detail
