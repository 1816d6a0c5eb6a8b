#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace annr::detail {

class Frame;

// The periodic axes of a space. A point has an image for every whole number of periods, and
// distances are to the nearest image.
class Torus {
 public:
  // Nothing wraps.
  explicit Torus(std::size_t dimension) : periods_(dimension, HUGE_VAL) {}

  // An infinite period is an axis that does not wrap.
  explicit Torus(std::vector<double> periods);
  explicit Torus(const Frame& frame);

  std::size_t dimension() const { return periods_.size(); }
  bool wraps() const { return shortest_ < HUGE_VAL; }
  bool wraps(std::size_t axis) const { return periods_[axis] < HUGE_VAL; }
  double period(std::size_t axis) const { return periods_[axis]; }

  // A ball of up to this radius holds no point twice.
  double injectivity_radius() const { return shortest_ / 2; }

  // Moves a point to its image with periodic coordinates in [0, period).
  void wrap(double* point) const;

  // The image of `point` nearest to `target`: the point itself if nothing wraps, or else `scratch`.
  const double* image(const double* point, const double* target, double* scratch) const {
    return wraps() ? write_image(point, target, scratch) : point;
  }

 private:
  const double* write_image(const double* point, const double* target, double* image) const;

  std::vector<double> periods_;
  double shortest_ = HUGE_VAL;
};

}  // namespace annr::detail
