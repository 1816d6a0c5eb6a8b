#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "models/smooth/skeleton.h"
#include "models/smooth/surface.h"
#include "numeric/fit_lock.h"
#include "numeric/workers.h"
#include "space/embedding.h"
#include "space/index/point_index.h"

namespace annr::detail {

// The samples in the smooth model's coordinates, and a Surface for each column of their Skeleton,
// fitted when first asked for. Const members need catch_up(), and may run side by side.
class Surfaces {
 public:
  Surfaces(const Samples& samples, const Frame& frame, const Workers& workers, Penalty penalty);

  void catch_up();

  const Skeleton& skeleton() const { return *skeleton_; }

  // For one of the skeleton's columns.
  const Surface& surface(std::size_t output) const;

  const Embedding& embedding() const { return embedding_; }

  // The samples, embedded.
  const PointIndex& index() const { return index_; }
  const double* place(std::size_t row) const { return &places_[row * embedding_.dimension()]; }

  double lowest(std::size_t output) const { return lowest_[output]; }
  double highest(std::size_t output) const { return highest_[output]; }
  double half_range(std::size_t output) const { return highest_[output] / 2 - lowest_[output] / 2; }

  // Whether any value is free of noise.
  bool has_exact() const { return has_exact_; }

 private:
  void take_samples();
  bool is_twin(std::size_t row, const double* place);
  double given_noise(std::size_t output) const;

  const Samples& samples_;
  const Workers& workers_;
  Penalty penalty_;
  Embedding embedding_;
  Table probes_;

  std::size_t taken_revision_ = 0;
  std::vector<double> places_;
  PointIndex index_;
  std::vector<std::size_t> distinct_;  // The samples that are no twin of an earlier one.
  std::vector<Neighbour> found_;
  std::vector<double> lowest_;  // Of each output.
  std::vector<double> highest_;
  bool has_exact_ = false;

  std::unique_ptr<const Skeleton> skeleton_;

  struct Entry {
    std::unique_ptr<Surface> surface;
    bool is_current = false;
  };
  mutable FitLock lock_;
  mutable std::map<std::size_t, Entry> by_output_;
};

}  // namespace annr::detail
