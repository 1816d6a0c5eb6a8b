#pragma once

#include "models/density/walkers.h"

// A log density's error is its mean absolute error under itself, capped at 1 at each place: about
// the relative L1 error of the density. It is 1 while the data cannot tell.

namespace annr::detail {

// The absolute errors that deviations stand for, each capped at 1.
Vector capped_errors(const Vector& deviations);

// The error by the mixture's own account, from its deviations at walkers of temperature 1.
double mean_error(const ExpertMixture& mixture, const Walkers& walkers, const Vector& deviations);

// The part of that which is due to the support's border.
double border_error(const Walkers& walkers);

// Whether evaluations bear out that the mass is where the walkers are. A fit may be exact on a
// flank and still misjudge a peak that it has never seen.
bool is_witnessed(const ExpertMixture& mixture, const Walkers& walkers);

// That error, raised as far as the latest evaluations contradict what a fit of the
// earlier ones alone predicted for them (Dawid, 1984).
double confirmed_error(const ExpertMixture& mixture, double own_error, const Workers& workers);

// A support that fills a share V of the domain is missed by N evenly spread points with a chance of
// exp(-N V). So if the known part is that small, parts of about exp(-N V) / N may lie unseen
// between them, where the fit tells what density they would have (after Good, 1953).
// This is their expected mass over the known mass.
double unseen_support(const ExpertMixture& mixture);

}  // namespace annr::detail
