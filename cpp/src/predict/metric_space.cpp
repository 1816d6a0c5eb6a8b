#include "predict/metric_space.h"

#include <algorithm>
#include <cmath>
#include <nanoflann.hpp>
#include <utility>

#include "base/dimension.h"

namespace annr::detail {

struct MetricSpace::Tree {
  using Distance = nanoflann::L2_Adaptor<double, Tree, double, PointId>;
  static constexpr std::size_t kLeafSize = 24;

  explicit Tree(const Table& rows)
      : points(rows), index(static_cast<int>(rows.cols()), *this, {kLeafSize}) {}

  // What nanoflann asks of a data set.
  std::size_t kdtree_get_point_count() const { return static_cast<std::size_t>(points.rows()); }
  double kdtree_get_pt(PointId id, std::size_t axis) const {
    return points(id, static_cast<Index>(axis));
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }

  const Table& points;
  nanoflann::KDTreeSingleIndexAdaptor<Distance, Tree, -1, PointId> index;
};

MetricSpace::MetricSpace(Table points, Matrix stretch)
    : stretch_(std::move(stretch)), points_(std::move(points)) {
  Coordinates mapped;
  for (Index row = 0; row < points_.rows(); ++row) {
    map(&points_(row, 0), mapped.data());
    std::copy_n(mapped.data(), points_.cols(), &points_(row, 0));
  }
  tree_ = std::make_unique<Tree>(points_);
}

MetricSpace::~MetricSpace() = default;

void MetricSpace::map(const double* point, double* mapped) const {
  for (Index column = 0; column < stretch_.cols(); ++column) {
    double sum = 0;
    for (Index axis = 0; axis < stretch_.rows(); ++axis) {
      sum += point[axis] * stretch_(axis, column);
    }
    mapped[column] = sum;
  }
}

std::size_t MetricSpace::nearest(const double* mapped, std::size_t count, PointId* ids,
                                 double* squares) const {
  return tree_->index.knnSearch(mapped, count, ids, squares);
}

Cloud MetricSpace::cloud(PointId centre, std::size_t count, const Table& values) const {
  Cloud cloud;
  std::vector<PointId>& ids = cloud.ids;
  std::vector<double> squares(count);
  ids.resize(count);
  ids.resize(nearest(point(centre), count, ids.data(), squares.data()));
  // The map may round several points to one: then the centre need not be first, or even found.
  const auto found = std::find(ids.begin(), ids.end(), centre);
  if (found != ids.end()) {
    *found = ids.front();
  }
  ids.front() = centre;
  std::reverse(ids.begin(), ids.end());

  cloud.radius = std::max(std::sqrt(squares[ids.size() - 1]), 1e-150);
  cloud.points = offsets(ids, centre, cloud.radius);
  cloud.values.resize(cloud.size(), values.cols());
  for (Index row = 0; row < cloud.size(); ++row) {
    cloud.values.row(row) = values.row(ids[static_cast<std::size_t>(row)]);
  }
  return cloud;
}

Matrix MetricSpace::offsets(const std::vector<PointId>& ids, PointId centre, double radius) const {
  Matrix result(static_cast<Index>(ids.size()), points_.cols());
  const double scale = 1 / radius;
  for (Index row = 0; row < result.rows(); ++row) {
    const double* from = point(ids[static_cast<std::size_t>(row)]);
    for (Index axis = 0; axis < result.cols(); ++axis) {
      result(row, axis) = (from[axis] - point(centre)[axis]) * scale;
    }
  }
  return result;
}

}  // namespace annr::detail
