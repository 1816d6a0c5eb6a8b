#pragma once

#include <annr/export.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace annr {

namespace detail {
class QuantileTable;
}

/// One input of the function: its bounds, and how points are spaced between them.
struct Axis {
  enum class Kind { Linear, Log, Periodic, Integer, Fixed, Distribution };

  static Axis linear(double lower, double upper) { return {Kind::Linear, lower, upper}; }

  /// Spaced by its logarithm; the bounds are positive.
  static Axis log(double lower, double upper) { return {Kind::Log, lower, upper}; }

  /// The ends meet. Any coordinate is taken, and wrapped into [lower, upper).
  static Axis periodic(double lower, double upper) { return {Kind::Periodic, lower, upper}; }

  /// Whole numbers, both ends included.
  static Axis integer(double lower, double upper) { return {Kind::Integer, lower, upper}; }

  /// One value, which every point carries.
  static Axis fixed(double value) { return {Kind::Fixed, value, value}; }

  /// An uncertain input. `quantile` gives the value below which a probability lies; it is only
  /// called here, at a few hundred probabilities strictly between 0 and 1. The axis ends where
  /// 1e-12 is left in each tail, or at the support's `lower` and `upper` if they are close by.
  /// Throws std::invalid_argument unless the distribution is continuous.
  ANNR_EXPORT static Axis distribution(const std::function<double(double)>& quantile,
                                       double lower = -std::numeric_limits<double>::infinity(),
                                       double upper = std::numeric_limits<double>::infinity());

  /// For `auto [kind, lower, upper] = axis`.
  template <std::size_t Place>
  const auto& get() const& {
    return std::get<Place>(std::tie(kind, lower, upper));
  }
  template <std::size_t Place>
  auto& get() & {
    return std::get<Place>(std::tie(kind, lower, upper));
  }
  template <std::size_t Place>
  auto get() && {
    return std::get<Place>(std::tie(kind, lower, upper));
  }

  Kind kind;
  double lower;
  double upper;
  std::shared_ptr<const detail::QuantileTable> table{};  ///< Set by distribution().
};

/// A compact convex region with an interior, or a product of axes, in 1 to 64 dimensions (the
/// smooth predictor counts a periodic axis twice); or the part of one in which a test holds.
///
/// Domains are immutable and cheap to copy. Bad arguments throw std::invalid_argument.
class ANNR_EXPORT Domain {
 public:
  /// Writes to `holds` whether each of `count` points, one to a row, is allowed.
  using Test = std::function<void(const double* points, std::size_t count, bool* holds)>;

  static Domain box(std::vector<double> lower, std::vector<double> upper);
  static Domain ball(std::vector<double> center, double radius);

  /// A box whose axes may be of any kind. At least one must have more than one value.
  static Domain product(std::vector<Axis> axes);

  /// The points with `a x <= b`; `a` holds one row for each entry of `b`.
  static Domain polytope(const std::vector<double>& a, const std::vector<double>& b);

  /// A convex region of your own, within the given bounds and around the point `inside`.
  /// `contains` may be called from several threads at once.
  static Domain convex(std::vector<double> lower, std::vector<double> upper,
                       std::vector<double> inside, std::function<bool(const double*)> contains);

  /// The intersection. Like cut(), it takes linear axes only, and comes before where().
  Domain operator&(const Domain& other) const;

  /// The part with `a x <= b`. Unlike those of a polytope, these walls need not enclose anything.
  Domain cut(const std::vector<double>& a, const std::vector<double>& b) const;

  /// The part in which `test` holds, of any shape. The test must be cheap and depend on the point
  /// alone. It sees points of this domain only, and may be called from several threads at once.
  Domain where(Test test) const;
  bool has_where() const;

  /// The number of axes, fixed ones included.
  std::size_t dimension() const;

  /// The axes of the bounding box.
  const std::vector<Axis>& axes() const;

  /// The corners of the bounding box.
  const std::vector<double>& lower() const;
  const std::vector<double>& upper() const;

  /// Whether the domain fills its bounding box.
  bool is_box() const;

  /// Whether `point` is in the domain; curved and slanted walls allow for rounding.
  bool contains(const double* point) const;
  void contains(const double* points, std::size_t count, bool* inside) const;

  /// Exact for a box or a ball, otherwise a repeatable estimate. An integer axis counts its
  /// values; a fixed one and a distribution count as 1.
  double volume() const;

  /// `count` draws of the inputs, one to a row. They are uniform, but for a logarithmic axis, whose
  /// logarithm is, and for a distribution.
  std::vector<double> sample(std::size_t count, std::uint64_t seed) const;

 private:
  friend struct DomainAccess;
  struct Impl;
  explicit Domain(std::shared_ptr<const Impl> impl);
  std::shared_ptr<const Impl> impl_;
};

}  // namespace annr

template <>
struct std::tuple_size<annr::Axis> : std::integral_constant<std::size_t, 3> {};
template <std::size_t Place>
struct std::tuple_element<Place, annr::Axis>
    : std::tuple_element<Place, std::tuple<annr::Axis::Kind, double, double>> {};
