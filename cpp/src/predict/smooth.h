#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "base/samples.h"
#include "base/workers.h"
#include "domain/frame.h"
#include "predict/error.h"
#include "predict/linear.h"

namespace annr::detail {

// Predictor::Smooth: a blend of the patches around the samples nearest to a point. It lasts until
// the samples change. Const members may run side by side.
class Smooth {
 public:
  // `earlier` is null, or was built on an earlier state of the same samples; it only saves time.
  Smooth(const Samples& samples, const Frame& frame, const Workers& workers, const Linear& linear,
         const Smooth* earlier);
  Smooth(const Smooth&) = delete;
  Smooth& operator=(const Smooth&) = delete;
  ~Smooth();

  // Takes memory in proportion to `count`.
  void predict(const double* points, std::size_t count, double* values) const;

  LocalError local_error() const;

 private:
  class Surface;
  std::vector<std::unique_ptr<const Surface>> surfaces_;
};

}  // namespace annr::detail
