#pragma once

#include <annr/domain.h>

#include <cstddef>
#include <vector>

#include "numeric/random.h"

namespace annr::detail {

// A domain seen in working coordinates: the free axes only, each by its position().
// The bounding box starts at the origin and, when rescaled, is the unit cube. Otherwise all axes
// share one scale, which makes the longest side 1, so that no distance overflows; unit() converts
// such lengths back. The user's points have domain().dimension() coordinates.
class Frame {
 public:
  Frame(Domain domain, bool rescale);

  const Domain& domain() const { return domain_; }
  std::size_t dimension() const { return sides_.size(); }

  // The sides of the bounding box.
  const std::vector<double>& sides() const { return sides_; }

  // Whether the axis wraps, so that 0 and sides()[axis] are the same place.
  bool periodic(std::size_t axis) const { return axes_[axis].kind == Axis::Kind::Periodic; }

  // The distance between the values of an integer axis; 0 on any other.
  double step(std::size_t axis) const {
    return axes_[axis].kind == Axis::Kind::Integer ? 1 / scales_[axis] : 0;
  }

  // Moves to the nearest value of each integer axis.
  void snap(double* working) const;

  // The length that the user means by a working length of 1.
  double unit() const { return unit_; }

  // Of the bounding box, times the probability that the domain holds.
  double log_volume() const;

  // The inputs' distribution is uniform in working coordinates unless an axis is given another.
  bool has_distribution(std::size_t axis) const { return axes_[axis].table != nullptr; }
  bool has_distribution() const;

  // The logarithm of its density over that of uniform points of the bounding box.
  double log_density(std::size_t axis, double coordinate) const;
  double log_density(const double* working) const;

  // To and from coordinates in the same box in which the inputs are uniform. They lose digits in
  // the tails.
  void to_even(double* working) const;
  void from_even(double* even) const;

  // To and from coordinates in which the bounding box's inputs are independent and standard normal.
  void to_scores(const double* working, double* scores) const;
  void from_scores(const double* scores, double* working) const;

  void to_working(const double* user, double* working) const;

  // Wraps periodic axes and rounds integer ones. For a point of the domain, the result is in the
  // domain despite rounding, but for Domain::where.
  void to_user(const double* working, double* user) const;

  // Turns a gradient in working coordinates into one in the user's, at the user's point.
  void gradient_to_user(const double* point, const double* working, double* user) const;

  // The corner of the bounding box that is at the upper end of the axes whose bits are set.
  void corner(std::size_t bits, double* user) const;

  // The largest t in [0, 1] for which from + t (to - from) is in the domain, given that `from` is.
  // It sees walls only: periodic axes have none, and Domain::where is left to allowed().
  double reach(const double* from, const double* to) const;

  // Whether there is a Domain::where, and its verdicts on points within the walls. The test is the
  // user's: it may throw, and a call costs more than its points.
  bool restricted() const { return domain_.has_where(); }
  void allowed(const double* working, std::size_t count, bool* holds) const;

  // Draws of the inputs in the domain, Domain::where included.
  void draw(Random& random, std::size_t count, double* working) const;
  void draw(Random& random, double* working) const;

 private:
  void unscale(const double* working, double* user) const;

  Domain domain_;
  Domain whole_;                   // Without Domain::where.
  std::vector<std::size_t> free_;  // The user's axis behind each working one.
  std::vector<Axis> axes_;         // Of the working axes, as are the next two.
  std::vector<double> scales_;
  std::vector<double> sides_;
  double unit_ = 1;
};

}  // namespace annr::detail
