#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "data/samples.h"
#include "numeric/random.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

// A finite list of points to choose from, for the length of one ask. Rows are numbered as given.
class Pool {
 public:
  // Leaves out the rows that are outside the domain or not new. The points must outlive the pool.
  Pool(const Frame& frame, const double* points, std::size_t count,
       const std::function<bool(const double*)>& is_new);

  bool empty() const { return open_.empty(); }

  // Writes the row as the ledger would have it.
  void read(std::size_t row, double* point) const;
  const double* working(std::size_t row) const { return &working_[row * frame_.dimension()]; }

  // These need a pool that is not empty, and return a row that has not been removed.
  std::size_t any(Random& random) const { return open_[random.below(open_.size())]; }
  Neighbour nearest(const double* target);

  void remove(std::size_t row);

 private:
  const Frame& frame_;
  const Torus torus_;
  const double* points_;
  std::vector<double> working_;
  std::vector<PointId> open_;
  std::vector<PointId> places_;  // Of each row in open_; kNoPoint once it is removed.
  std::size_t scans_ = 0;
  std::optional<PointIndex> index_;
};

// How much the known values differ around a point, from 0 to 1: a cheap stand-in for the error of
// any predictor there. For logarithms it is the densities that are compared; labels differ or not.
class Contrast {
 public:
  Contrast(const Samples& samples, const Frame& frame, bool labels);

  double at(const double* point) const;

 private:
  double height(std::size_t row, std::size_t output) const;

  const Samples& samples_;
  bool labels_;
  PointIndex index_;
  std::vector<double> lowest_;  // Of each output, as is the next.
  std::vector<double> highest_;
};

}  // namespace annr::detail
