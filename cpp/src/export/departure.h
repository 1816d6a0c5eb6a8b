#pragma once

#include <cstddef>
#include <vector>

#include "export/box.h"
#include "export/sampler.h"
#include "export/target.h"
#include "export/tree.h"

namespace annr::detail::table {

// A box of the tree. The product of its ramps is its weight in the blend, and all weights sum to 1.
struct Region {
  Box box;
  std::vector<Ramp> rising{};
  std::vector<Ramp> falling{};
  double displacement = 1;  // Of the most exact of its jumps.
};

// Integrals over a region, under its weight.
struct Departure {
  double volume = 0;
  double mass = 0;       // Of Loss::mass.
  double loss = 0;       // Of the loss of the region's own polynomials.
  double departure = 0;  // Of Loss::departure, for the whole table.

  Departure& operator+=(const Departure& other) {
    volume += other.volume;
    mass += other.mass;
    loss += other.loss;
    departure += other.departure;
    return *this;
  }
};

// By about `count` fresh points. A misplaced jump errs in a sliver that those would never hit, so
// further points lie beside the cuts of `own`, at distances spread over all scales.
Departure measure(const Target& target, const Region& region, const BoxSampler& sampler,
                  const Node& own, const Node& whole, std::size_t count);

}  // namespace annr::detail::table
