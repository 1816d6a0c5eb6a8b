#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "goals/event_sampler.h"

namespace annr::detail {

// Working points at which to look for parts of an event that the model knows nothing of, the most
// promising first. A system that fails in several ways hides each behind the others, and a model
// that has settled one is confidently wrong about the rest.
//
// A part matters if it comes about as close to the origin of the normal scores as the known ones,
// whose probability is given. So these points lie a little further out, in directions in which no
// sample has gone so far, and where the predicted margin is small.
std::vector<double> find_outposts(const Frame& frame, const Samples& samples,
                                  const EventSampler& sampler, double probability,
                                  std::size_t count, Random& random);

}  // namespace annr::detail
