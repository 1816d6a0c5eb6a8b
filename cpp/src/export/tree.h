#pragma once

#include <cstddef>
#include <memory>

#include "export/polynomial.h"

namespace annr::detail::table {

// A step from 0 at `at - band` to 1 at `at + band`, with a continuous slope. Sharp if `band` is 0.
struct Ramp {
  std::size_t axis = 0;
  double at = 0;
  double band = 0;

  double operator()(const double* u) const {
    const double offset = u[axis] - at;
    if (offset >= band || offset <= -band) {
      return offset >= band ? 1 : 0;
    }
    const double s = 0.5 + 0.5 * offset / band;
    return s * s * (3 - 2 * s);
  }
};

// A piecewise polynomial. The written C evaluates it in the same way.
struct Node {
  enum class Kind {
    Leaf,   // The polynomial.
    Cut,    // A jump: `high` where the polynomial is positive, and `low` elsewhere.
    Split,  // The ramp blends from `low` to `high`, so that they join smoothly.
    Seam,   // Where a periodic axis begins, the ramp blends from `low` at u + 1 to `low` at u.
  };

  double operator()(const double* u) const;

  // How many numbers it holds.
  std::size_t size() const;

  Kind kind = Kind::Leaf;
  Polynomial polynomial;  // Always of the right dimension, even where it is not used.
  Ramp ramp;
  std::unique_ptr<Node> low;
  std::unique_ptr<Node> high;
};

}  // namespace annr::detail::table
