#include "predict/predictors.h"

#include <algorithm>
#include <cmath>

#include "base/dimension.h"
#include "index/point_index.h"
#include "predict/batch.h"

namespace annr::detail {

struct Predictors::Impl {
  const Samples& samples;
  const Frame& frame;
  const Workers& workers;
  PointIndex index;
};

Predictors::Predictors(const Samples& samples, const Frame& frame, const Workers& workers)
    : impl_(new Impl{samples, frame, workers, PointIndex(frame.dimension())}) {}

Predictors::~Predictors() = default;

bool Predictors::ready(Predictor /*kind*/) const {
  return impl_->index.size() == impl_->samples.size();
}

void Predictors::prepare(Predictor /*kind*/) {
  const Samples& samples = impl_->samples;
  const std::size_t first = impl_->index.size();
  if (first < samples.size()) {
    impl_->index.insert(static_cast<PointId>(first), samples.point(first), samples.size() - first);
  }
}

void Predictors::predict(Predictor /*kind*/, const double* points, std::size_t count,
                         double* values) const {
  const Samples& samples = impl_->samples;
  const std::size_t dimension = samples.dimension;
  std::vector<std::size_t> leaves(count);
  impl_->workers.for_each(count, 0.1, [&](std::size_t begin, std::size_t end, std::size_t) {
    for (std::size_t row = begin; row < end; ++row) {
      leaves[row] = impl_->index.leaf_of(points + row * dimension);
    }
  });
  const std::vector<std::size_t> order = group_by(leaves);
  const double cost = 0.1 * static_cast<double>(dimension * dimension);
  impl_->workers.for_each(count, cost, [&](std::size_t begin, std::size_t end, std::size_t) {
    Coordinates point;
    for (std::size_t position = begin; position < end; ++position) {
      const std::size_t row = order[position];
      bring_in_range(points + row * dimension, dimension, point.data());
      std::copy_n(samples.value(impl_->index.nearest(point.data()).id), samples.outputs,
                  values + row * samples.outputs);
    }
  });
}

std::vector<double> Predictors::estimate_error(Predictor /*kind*/) const {
  const Samples& samples = impl_->samples;
  constexpr std::size_t kProbes = 4096;
  std::vector<double> error(samples.outputs);
  std::vector<Neighbour> found;
  Random random(0);
  Coordinates probe;
  for (std::size_t draw = 0; draw < kProbes; ++draw) {
    impl_->frame.draw(random, probe.data());
    const PointId held = impl_->index.nearest(probe.data()).id;
    impl_->index.nearest(samples.point(held), 2, found);
    for (std::size_t output = 0; output < samples.outputs; ++output) {
      error[output] +=
          std::abs(samples.value(held)[output] - samples.value(found.back().id)[output]) / kProbes;
    }
  }
  return error;
}

}  // namespace annr::detail
