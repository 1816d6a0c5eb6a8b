#pragma once

#include <annr/domain.h>

#include <cstddef>
#include <vector>

#include "export/box.h"
#include "export/shear.h"

namespace annr::detail::table {

// The map of one free axis onto [0, 1]: u = (warp(x) - origin) * scale.
struct AxisMap {
  enum class Warp { None, Log, Asinh };  // The last is asinh((x - middle) / spread).

  AxisMap(const Axis& axis, std::size_t index);

  double forward(double x) const;
  double inverse(double u) const;  // Not rounded on an integer axis.

  // The share of the inputs' distribution below u, and the inverse of that.
  double share(double u) const;
  double quantile(double share) const;

  bool periodic() const { return axis.kind == Axis::Kind::Periodic; }
  bool integer() const { return axis.kind == Axis::Kind::Integer; }

  Axis axis;
  std::size_t index;    // Among the user's axes.
  bool uniform = true;  // Whether u is uniformly distributed.
  Warp warp = Warp::None;
  double middle = 0;
  double spread = 1;
  double origin = 0;
  double scale = 1;

 private:
  double warped(double x) const;
  void choose_warp();
};

// A domain in the table's coordinates, which any C compiler can compute from the user's.
class Chart {
 public:
  explicit Chart(Domain domain);

  const Domain& domain() const { return domain_; }
  std::size_t dimension() const { return axes_.size(); }
  const AxisMap& operator[](std::size_t axis) const { return axes_[axis]; }

  // The share of the bounding box that the domain fills.
  double filling() const { return filling_; }

  // Applied in turn, after the maps of the axes. The domain must be a box.
  const std::vector<Shear>& shears() const { return shears_; }
  void add(const Shear& shear);

  std::vector<double> from_user(const std::vector<double>& points) const;
  std::vector<double> to_user(std::vector<double> points) const;

  // Moves to the middle of the cell on each integer axis.
  void snap(double* u) const;

  // Whether the domain holds each point, once snapped.
  std::vector<bool> holds(std::vector<double> points) const;
  Draws within(const Draws& draws) const;

  // The widths of the box; but 0 on integer axes with few values, along which nothing can slide.
  std::vector<double> continuous_widths(const Box& box) const;

 private:
  void undo_shears(std::vector<double>& points) const;

  Domain domain_;
  std::vector<AxisMap> axes_;
  std::vector<Shear> shears_;
  double filling_ = 1;
};

// The domain without its Domain::where.
Domain unrestricted(const Domain& domain);

}  // namespace annr::detail::table
