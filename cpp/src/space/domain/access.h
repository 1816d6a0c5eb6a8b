#pragma once

#include <annr/domain.h>

#include <cstddef>

#include "numeric/random.h"

namespace annr {

namespace detail {
class Restriction;
struct Shape;
}  // namespace detail

// What the library needs of a domain beyond its public face. All in the user's coordinates.
struct ANNR_EXPORT DomainAccess {
  // The walls as they were given, whatever Domain::where adds; null unless all axes are linear.
  static const detail::Shape* walls(const Domain& domain);

  // The next three need linear axes, and ignore Domain::where.

  // A point well inside the domain.
  static const std::vector<double>& interior(const Domain& domain);

  // The largest t in [0, 1] for which from + t (to - from) is in the domain, given that `from` is.
  static double reach(const Domain& domain, const double* from, const double* to);

  // Finite where Domain::volume() overflows or underflows.
  static double log_volume(const Domain& domain);

  // Null without Domain::where.
  static const detail::Restriction* restriction(const Domain& domain);

  // Draws of the inputs. Takes bounded time however thin the domain is.
  static void draw(const Domain& domain, detail::Random& random, std::size_t count, double* points);
};

}  // namespace annr
