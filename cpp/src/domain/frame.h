#pragma once

#include <annr/domain.h>

#include <cstddef>
#include <vector>

#include "base/random.h"

namespace annr::detail {

// A domain seen in working coordinates: its bounding box starts at the origin and, when rescaled,
// is the unit cube. Otherwise all axes share one scale, which makes the longest side 1, so that
// no distance overflows; unit() converts such lengths back.
class Frame {
 public:
  Frame(Domain domain, bool rescale);

  const Domain& domain() const { return domain_; }
  std::size_t dimension() const { return sides_.size(); }

  // The sides of the bounding box.
  const std::vector<double>& sides() const { return sides_; }

  // Whether the axis wraps, so that 0 and sides()[axis] are the same place.
  bool periodic(std::size_t axis) const { return periodic_[axis]; }

  // The length that the user means by a working length of 1.
  double unit() const { return unit_; }

  double log_volume() const;

  void to_working(const double* user, double* working) const;

  // For a point of the domain: the result is in the domain despite rounding.
  void to_user(const double* working, double* user) const;

  // The largest t in [0, 1] for which from + t (to - from) is in the domain, given that `from` is.
  double reach(const double* from, const double* to) const;

  // One uniform point of the domain.
  void draw(Random& random, double* working) const;

 private:
  void unscale(const double* working, double* user) const;

  Domain domain_;
  std::vector<double> origin_;
  std::vector<double> scales_;
  std::vector<double> sides_;
  std::vector<bool> periodic_;
  double unit_ = 1;
};

}  // namespace annr::detail
