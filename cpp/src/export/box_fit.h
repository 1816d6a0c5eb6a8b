#pragma once

#include <cstddef>
#include <vector>

#include "export/box.h"
#include "export/sampler.h"
#include "export/target.h"
#include "export/tree.h"

namespace annr::detail::table {

// One polynomial, or several that jumps part.
struct BoxFit {
  Node node;
  double error = 0;               // A rough mean loss.
  std::vector<double> roughness;  // See Regression.
  double displacement = 1;        // The least of its jumps'.
};

// Aims at a mean loss of `allowance` for each unit of Loss::mass.
BoxFit fit_box(const Target& target, const Box& box, const BoxSampler& sampler, double allowance,
               std::size_t most_terms);

// The mean loss of a small polynomial through evaluated draws, by which scales compare.
double trial_error(const Target& target, const Box& box, const Draws& draws);

}  // namespace annr::detail::table
