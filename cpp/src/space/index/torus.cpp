#include "space/index/torus.h"

#include <algorithm>
#include <utility>

#include "space/domain/frame.h"

namespace annr::detail {
namespace {

std::vector<double> periods_of(const Frame& frame) {
  std::vector<double> periods(frame.dimension());
  for (std::size_t axis = 0; axis < periods.size(); ++axis) {
    periods[axis] = frame.periodic(axis) ? frame.sides()[axis] : HUGE_VAL;
  }
  return periods;
}

}  // namespace

Torus::Torus(std::vector<double> periods) : periods_(std::move(periods)) {
  for (const double period : periods_) {
    shortest_ = std::min(shortest_, period);
  }
}

Torus::Torus(const Frame& frame) : Torus(periods_of(frame)) {}

void Torus::wrap(double* point) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (wraps(axis) && !(point[axis] >= 0 && point[axis] < period(axis))) {
      const double rest = std::fmod(point[axis], period(axis));
      const double wrapped = rest < 0 ? rest + period(axis) : rest;
      point[axis] = wrapped < period(axis) ? wrapped : 0;
    }
  }
}

const double* Torus::write_image(const double* point, const double* target, double* image) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    const double gap = target[axis] - point[axis];
    image[axis] = std::abs(gap) > period(axis) / 2
                      ? point[axis] + period(axis) * std::round(gap / period(axis))
                      : point[axis];
  }
  return image;
}

}  // namespace annr::detail
