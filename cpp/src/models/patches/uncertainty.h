#pragma once

#include <vector>

#include "models/patches/piece.h"

namespace annr::detail::local {

// How wrong a prediction may be.
struct Uncertainty {
  double deviation = 0;  // If it is on the right side of any jump.
  double jump = 0;
  double wrong_side = 0;  // The chance that it is not.

  // That chance times the jump, spread over a band that random places do not miss.
  double jump_error = 0;
};

// At each row of `places`. `samples` are those around, in the piece's coordinates too; only a
// piece with a boundary needs them.
std::vector<Uncertainty> uncertainties(const Piece& piece, const Table& places,
                                       const Table& samples);

// The boundary that adds most to the jump error at a point; null if none adds any.
const Spline* main_boundary(const Piece& piece, const double* point, const Table& samples);

}  // namespace annr::detail::local
