#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "predict/cloud.h"

namespace annr::detail {

// Points under a linear map, with a tree to find neighbours there.
class MetricSpace {
 public:
  MetricSpace(Table points, Matrix stretch);
  MetricSpace(const MetricSpace&) = delete;
  MetricSpace& operator=(const MetricSpace&) = delete;
  ~MetricSpace();

  const double* point(PointId id) const { return &points_(id, 0); }

  void map(const double* point, double* mapped) const;

  // Up to `count` neighbours of a mapped point, the nearest first. Returns how many.
  std::size_t nearest(const double* mapped, std::size_t count, PointId* ids, double* squares) const;

  // Up to `count` points around `centre`, with their rows of `values`. The centre is the last.
  Cloud cloud(PointId centre, std::size_t count, const Table& values) const;

  // Points as a cloud with this centre and radius has them.
  Matrix offsets(const std::vector<PointId>& ids, PointId centre, double radius) const;

 private:
  struct Tree;
  Matrix stretch_;
  Table points_;
  std::unique_ptr<Tree> tree_;
};

}  // namespace annr::detail
