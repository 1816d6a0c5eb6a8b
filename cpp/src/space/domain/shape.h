#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <vector>

namespace annr::detail {

// A wall's slack is positive inside and, near the wall, about the distance from it. Its tolerance
// is the slack that rounding can cost a point that is on it.

struct Plane {
  std::vector<double> normal;  // Its largest entry is between 1 and 2 in size.
  double limit = 0;
  double tolerance = 0;

  double slack(const double* point) const;
};

struct Sphere {
  std::vector<double> center;
  double radius = 0;
  double tolerance = 0;

  double slack(const double* point) const;
};

// The part of a line that is inside the walls seen so far.
struct Chord {
  double low;
  double high;

  // Sees a wall whose slack along the line is slack - rate t - bend t^2 / 2, with bend > 0.
  void narrow(double slack, double rate, double bend);
};

// An intersection of convex sets, in the user's coordinates.
struct Shape {
  std::vector<double> lower;  // Infinite where there is no bound.
  std::vector<double> upper;
  std::vector<Plane> planes;
  std::vector<Sphere> spheres;
  std::vector<std::function<bool(const double*)>> tests;

  // All of space.
  explicit Shape(std::size_t dimension);

  std::size_t dimension() const { return lower.size(); }
  bool is_box() const { return planes.empty() && spheres.empty() && tests.empty(); }

  void add_half_space(const double* normal, double limit);
  void add(const Shape& other);

  // Drops walls that plainly cut nothing off, so that a box or a ball is recognised as one.
  void simplify();

  // Narrows the bounds to those of the spheres.
  void bound_spheres();

  // Sets the tolerances for points whose coordinates are of these sizes.
  void allow_for_rounding(const std::vector<double>& sizes);

  bool contains(const double* point) const;

  // The largest t in [0, 1] for which from + t (to - from) is inside. The bounds must be finite.
  double reach(const double* from, const double* to) const;
};

struct UnboundedDomain : std::invalid_argument {
  UnboundedDomain();
};

[[noreturn]] void throw_empty();
[[noreturn]] void throw_flat();

}  // namespace annr::detail
