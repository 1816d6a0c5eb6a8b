#pragma once

#include "models/density/expert_mixture.h"
#include "numeric/random.h"

namespace annr::detail {

// Places of the domain, with what a mixture says of each.
struct Walkers {
  Table places;
  Vector logs;
  Vector chances;  // Of being in the support. Some walkers are just beyond its border.
  double temperature = 1;

  Walkers select(const std::vector<Index>& rows) const;
  void append(const Walkers& more);
};

// Draws from about the mixture's density to the power 1 / temperature, each mode by its share,
// wherever the support has at least some chance. Where the peak has not been climbed they are found
// by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006), which cools only as far as the fit
// can be trusted: to a temperature of its own deviation.
Walkers draw_walkers(const ExpertMixture& mixture, Index count, double temperature,
                     double least_chance, Random& random);

}  // namespace annr::detail
