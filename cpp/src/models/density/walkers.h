#pragma once

#include "models/density/expert_mixture.h"
#include "numeric/random.h"

namespace annr::detail {

// Places of the domain, with what a mixture says of each.
struct Walkers {
  Table places;
  Vector logs;
  Vector chances;  // Of being in the support. Some walkers are just beyond its border.
};

// Draws from about the mixture's density to the power 1 / temperature, each mode by its share.
Walkers draw_walkers(const ExpertMixture& mixture, Index count, double temperature, Random& random);

// Places all over the domain, half of which have climbed the mixture: if it has any mass away
// from the known points, some end there.
Walkers draw_explorers(const ExpertMixture& mixture, Index count, Random& random);

// Places around the loneliest of the known points that are not very deep. Such a point may be on
// the flank of a mode that has not been climbed.
Walkers draw_followers(const ExpertMixture& mixture, Index count, Random& random);

// Whether evaluations bear out that the mass is where the walkers are. A fit may be exact on a
// flank and still misjudge a peak that it has never seen.
bool is_witnessed(const ExpertMixture& mixture, const Walkers& walkers);

// The absolute errors that deviations stand for, each capped at 1.
Vector capped_errors(const Vector& deviations);

// The mean absolute error of the log density under itself, with each error capped at 1, at walkers
// of temperature 1. It is 1 while the points that hold mass are too few to tell.
double mean_error(const ExpertMixture& mixture, const Walkers& walkers, const Vector& deviations);

// The part of that which is due to the support's border.
double border_error(const Walkers& walkers);

}  // namespace annr::detail
