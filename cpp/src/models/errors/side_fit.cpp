#include "models/errors/side_fit.h"

#include "numeric/dimension.h"
#include "numeric/normal.h"

namespace annr::detail {
namespace {

// Almost a cone. At 0.7 the spline rings, and the estimated errors are up to 2.7 times too large.
constexpr double kSideFlatness = 0.1;

// The spline's deviation. With it, estimates are about right on phase diagrams in 2-D to 5-D; at
// 0.3 they are a third too low.
constexpr double kBlur = 0.55;

}  // namespace

SideFit::SideFit(const Samples& samples, const PointIndex& index)
    : samples_(samples), index_(index), spline_(samples.dimension, kSideFlatness) {}

void SideFit::look_at(const double* point) {
  index_.nearest(point, spline_.capacity(), neighbours_);
  spline_.start(point, 0);
  for (const Neighbour& neighbour : neighbours_) {
    Coordinates scratch;
    spline_.add(index_.torus().image(samples_.point(neighbour.id), point, scratch.data()), nullptr);
  }
  weights_.clear();
  if (spline_.solve()) {
    weights_ = spline_.weights();
  }
}

double SideFit::chance_at(double lead) { return normal_cdf(lead / kBlur); }

}  // namespace annr::detail
