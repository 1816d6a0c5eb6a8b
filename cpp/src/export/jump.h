#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "export/box.h"
#include "export/polynomial.h"
#include "export/target.h"

namespace annr::detail::table {

// A surface across which the target jumps. Lengths are in widths of the box.
struct Jump {
  Polynomial surface;       // Positive on the high side.
  double displacement = 0;  // The mean distance between its zeros and the jump.
  double cost = 0;          // The mean loss of taking the wrong side.
  std::vector<double> roughness;
  Draws low;  // Points beside it whose side is known.
  Draws high;
};

// Where a jump is looked for.
struct JumpSearch {
  const Box& box;
  const Draws& draws;        // Evaluated points of the part of the box in question.
  const Polynomial& smooth;  // The best that one polynomial does there, on the fitted scale.
  std::function<bool(const double* u)> holds;  // Whether a point is in that part.
  double least_cost;                           // Smaller jumps are passed over.
  double allowance;                            // For the mean loss.
  std::size_t most_terms;
};

// Bisects between neighbours whose residuals differ most, and fits a surface to the places where
// the difference does not shrink. Then, by turns, it bisects along that surface's normals and fits
// it again. For labels, the high side is the class that `smooth` names, and the low
// side one of its neighbours.
std::optional<Jump> find_jump(const Target& target, const JumpSearch& search);

}  // namespace annr::detail::table
