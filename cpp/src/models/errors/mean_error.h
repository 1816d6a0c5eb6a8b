#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "data/samples.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

// A predictor's likely error at one point, for each output. There are two samples or more.
struct LocalError {
  std::function<void(const double* point, double* errors)> at;
  double microseconds;
};

// The absolute difference, which is 0 between equal infinities.
inline double difference(double a, double b) { return a == b ? 0 : a > b ? a - b : b - a; }

// The mean of the local error over the domain. For logarithms it is the mean under the density,
// with each error capped at 1. Infinite if there is a single sample.
std::vector<double> mean_error(const LocalError& error, const Samples& samples,
                               const PointIndex& index, const Frame& frame, const Workers& workers);

}  // namespace annr::detail
