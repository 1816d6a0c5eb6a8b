#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "base/samples.h"
#include "base/workers.h"
#include "domain/frame.h"
#include "index/point_index.h"

namespace annr::detail {

// A predictor's likely error at one point, for each output: its residual at the nearest sample
// when that is held out, times reach(). There are two samples or more.
struct LocalError {
  std::function<void(const double* point, double* errors)> at;
  double microseconds;
};

// Holding a sample out leaves a hole as wide as the distance to its neighbours, while a point is
// usually closer than that to a sample. This is the ratio, from the squared distances between the
// sample and the point, and between the sample and its two nearest neighbours.
double reach(double to_point, double to_first, double to_second);

// The absolute difference, which is 0 between equal infinities.
inline double difference(double a, double b) { return a == b ? 0 : a > b ? a - b : b - a; }

// The mean of the local error over the domain. For logarithms it is the mean under the density,
// with each error capped at 1. Infinite if there is a single sample.
std::vector<double> mean_error(const LocalError& error, const Samples& samples,
                               const PointIndex& index, const Frame& frame, const Workers& workers);

}  // namespace annr::detail
