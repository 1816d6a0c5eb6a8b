#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "export/box.h"
#include "export/polynomial.h"

namespace annr::detail::table {

// A product of polynomials, given by its degree on each axis. A string is a short vector that
// hashes, and mostly needs no allocation.
using Degrees = std::string;

int total_degree(const Degrees& degrees);

// The last axis with a degree above 0; or 0 for the constant.
std::size_t last_axis(const Degrees& degrees);

// For each axis, the polynomials that are orthonormal under the marginal of some weighted points,
// by Stieltjes's procedure: p[k + 1] = ((t - shift[k]) p[k] - norm[k - 1] p[k - 1]) / norm[k].
// Uniform points give Legendre's, and normal ones Hermite's.
class Basis {
 public:
  static constexpr int kMaxDegree = 20;

  struct Recurrence {
    double center = 0;  // t = (u - center) * scale
    double scale = 0;
    std::vector<double> shifts;  // One for each degree above 0 that the points can tell apart.
    std::vector<double> norms;
  };

  Basis(const Draws& draws, const Box& box);

  const Recurrence& operator[](std::size_t axis) const { return axes_[axis]; }
  int max_degree(std::size_t axis) const { return static_cast<int>(axes_[axis].norms.size()); }

  // The sum of these products, in monomials. With each product, `terms` must hold all those of
  // lower degrees, and before it.
  Polynomial expand(const std::vector<Degrees>& terms, std::vector<double> coefficients) const;

 private:
  std::vector<Recurrence> axes_;
};

}  // namespace annr::detail::table
