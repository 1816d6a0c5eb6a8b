#pragma once

#include <memory>

#include "predict/spline.h"

namespace annr::detail {

// The local model of a cloud: one spline, or a boundary with a piece on each side of it.
struct Piece {
  Spline spline;  // The values, without points if they are constant; or the boundary.
  Vector lowest;  // Predictions stay within these.
  Vector highest;
  double error = 0;  // The typical held-out residual, given the side.
  double jump = 0;   // The least difference in the first output between the sides.
  std::unique_ptr<Piece> below;
  std::unique_ptr<Piece> above;
};

// `flatness` is a first guess. Logarithms have one output, and may be minus infinity. Their finite
// parts are not split, since a narrow peak looks like a jump and a false one invents mass.
Piece fit_piece(const Cloud& cloud, double flatness, bool log);

// Whether the cloud has exactly two distinct rows of values.
bool is_two_valued(const Cloud& cloud);

}  // namespace annr::detail
