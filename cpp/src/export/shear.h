#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

namespace annr::detail::table {

// Replaces one coordinate by offset + weights . u, which again spans [0, 1] over the unit cube. A
// ridge across the axes, such as a resonance of two frequencies, then lies along that one.
struct Shear {
  std::size_t axis;
  std::vector<double> weights;
  double offset;

  void apply(double* u) const {
    u[axis] = std::inner_product(weights.begin(), weights.end(), u, offset);
  }

  void undo(double* u) const {
    const double sheared = u[axis];
    u[axis] = 0;
    u[axis] =
        (sheared - std::inner_product(weights.begin(), weights.end(), u, offset)) / weights[axis];
  }

  void apply(std::vector<double>& points) const {
    for (std::size_t first = 0; first < points.size(); first += weights.size()) {
      apply(&points[first]);
    }
  }
};

}  // namespace annr::detail::table
