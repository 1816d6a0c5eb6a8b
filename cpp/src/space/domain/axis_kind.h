#pragma once

#include <annr/domain.h>

#include <array>

namespace annr::detail {

// The arithmetic of one kind of axis; axes.h says what each member means. This class is the linear
// kind, and another overrides what differs.
class AxisKind {
 public:
  virtual void check(const Axis& axis) const;
  virtual bool is_same(const Axis& first, const Axis& second) const;
  virtual bool admits(const Axis& axis, double x) const;
  virtual double wrapped(const Axis& axis, double x) const;

  virtual double position(const Axis& axis, double x) const;
  virtual double position_slope(const Axis& axis, double x) const;
  virtual double value_at(const Axis& axis, double position) const;
  virtual double extent(const Axis& axis) const;

  // The width of the cell that each value takes: 1 if values are counted, otherwise 0.
  virtual double cell() const { return 0; }
  virtual double measure(const Axis& axis) const;
  virtual double volume(const Axis& axis) const;

  virtual double quantile(const Axis& axis, double probability) const;
  virtual double position_at_score(const Axis& axis, double score) const;
  virtual double score_at(const Axis& axis, double position) const;
  virtual double log_density(const Axis& axis, double position) const;
  virtual std::array<double, 2> cut_tails(const Axis& axis) const;

 protected:
  // Not virtual, so that kinds are constants and outlive every thread.
  ~AxisKind() = default;
};

}  // namespace annr::detail
