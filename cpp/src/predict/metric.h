#pragma once

#include <cstddef>
#include <cstdint>

#include "base/workers.h"
#include "domain/frame.h"
#include "predict/cloud.h"

namespace annr::detail {

// What all local fits of a function share.
struct Metric {
  Matrix stretch;            // Shrinks the directions along which the function varies little.
  double flatness = 1;       // That of a typical spline.
  std::uint64_t source = 0;  // A hash of the values that it was learnt from.
};

// Learns from gradients at a few samples, for as long as the held-out residuals there fall. Returns
// `earlier` if that would be the result: most new samples leave the metric as it is.
Metric learn_metric(const Table& points, const Table& values, bool log, std::size_t cloud_size,
                    const Frame& frame, const Workers& workers, const Metric& earlier);

}  // namespace annr::detail
