#pragma once

#include <cstddef>
#include <vector>

#include "models/patches/cloud.h"
#include "space/index/point_index.h"

namespace annr::detail::local {

// The rows that a surface is fitted to.
struct Rows {
  std::size_t dimension;
  std::vector<double> points{};
  std::vector<double> values{};
  std::vector<double> noise_shares{};  // Each value's variance over the noise level's; 0 if exact.

  std::size_t size() const { return values.size(); }
  const double* point(std::size_t row) const { return &points[row * dimension]; }

  void add(const double* place, double value, double noise_share);
  Rows subset(const std::vector<std::size_t>& rows) const;
};

// Some of those rows under a linear map, with an index to find neighbours there. Its members have
// numbers of their own.
class Space {
 public:
  Space(const Rows& rows, Matrix stretch);

  std::size_t size() const { return ids_.size(); }
  std::size_t dimension() const { return rows_->dimension; }
  const Matrix& stretch() const { return stretch_; }
  const PointIndex& index() const { return index_; }
  PointId row_of(PointId member) const { return ids_[member]; }
  const double* point(PointId member) const { return &points_[member * dimension()]; }

  double value(PointId member) const { return rows_->values[ids_[member]]; }

  void map(const double* point, double* mapped) const;
  void add(const std::vector<PointId>& rows);

  // Up to `count` members around one of them, which is the last; ids are those of the rows.
  Cloud cloud(PointId centre, std::size_t count) const;

  // A cloud of exact values with its redundant members marked, and others in their stead.
  Cloud graded(Cloud near) const;

 private:
  const Rows* rows_;
  Matrix stretch_;
  std::vector<PointId> ids_;
  std::vector<double> points_;
  PointIndex index_;
};

// From the nearest to the farthest, in one order on all platforms.
void sort_by_distance(std::vector<Neighbour>& neighbours);

}  // namespace annr::detail::local
