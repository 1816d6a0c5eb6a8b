#pragma once

#include <annr/export.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace annr {

/// A compact convex region with an interior, in 1 to 64 dimensions.
///
/// Domains are immutable and cheap to copy. Bad arguments throw std::invalid_argument.
class ANNR_EXPORT Domain {
 public:
  static Domain box(std::vector<double> lower, std::vector<double> upper);
  static Domain ball(std::vector<double> center, double radius);

  /// The points with `a x <= b`; `a` holds one row for each entry of `b`.
  static Domain polytope(const std::vector<double>& a, const std::vector<double>& b);

  /// A convex region of your own, within the given bounds and around the point `inside`.
  /// `contains` may be called from several threads at once.
  static Domain convex(std::vector<double> lower, std::vector<double> upper,
                       std::vector<double> inside, std::function<bool(const double*)> contains);

  /// The intersection.
  Domain operator&(const Domain& other) const;

  /// The part with `a x <= b`. Unlike those of a polytope, these walls need not enclose anything.
  Domain cut(const std::vector<double>& a, const std::vector<double>& b) const;

  std::size_t dimension() const;

  /// The corners of the bounding box.
  const std::vector<double>& lower() const;
  const std::vector<double>& upper() const;

  /// Whether the domain fills its bounding box.
  bool is_box() const;

  /// Whether `point` is in the domain; curved and slanted walls allow for rounding.
  bool contains(const double* point) const;

  /// Exact for a box or a ball, otherwise a repeatable estimate.
  double volume() const;

  /// `count` uniform points, one to a row.
  std::vector<double> sample(std::size_t count, std::uint64_t seed) const;

 private:
  friend struct DomainAccess;
  struct Impl;
  explicit Domain(std::shared_ptr<const Impl> impl);
  std::shared_ptr<const Impl> impl_;
};

}  // namespace annr
