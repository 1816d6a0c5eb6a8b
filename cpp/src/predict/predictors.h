#pragma once

#include <annr/options.h>

#include <cstddef>
#include <memory>
#include <vector>

#include "base/samples.h"
#include "base/workers.h"
#include "domain/frame.h"

namespace annr::detail {

// The predictors over a set of samples, each built when first needed. Const members may run side
// by side. The samples are not empty when any member is called.
class Predictors {
 public:
  Predictors(const Samples& samples, const Frame& frame, const Workers& workers);
  Predictors(const Predictors&) = delete;
  Predictors& operator=(const Predictors&) = delete;
  ~Predictors();

  // Whether `kind` has caught up with the samples.
  bool ready(Predictor kind) const;
  void prepare(Predictor kind);

  // These need ready(kind). Points are finite and in working coordinates.
  void predict(Predictor kind, const double* points, std::size_t count, double* values) const;
  std::vector<double> estimate_error(Predictor kind) const;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace annr::detail
