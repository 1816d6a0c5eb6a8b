#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "numeric/random.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Random places that stand for the inputs' distribution. Errors often sit in a tiny part of it,
// where the samples crowd; so half of the places are draws of the inputs, and half follow the
// samples' density.
struct Probes {
  Probes() = default;
  Probes(const Samples& samples, const Frame& frame, std::size_t count, Random& random);

  std::size_t size() const { return weights.size(); }

  std::vector<double>
      points;  // In working coordinates; fewer than asked unless the domain is a box.
  std::vector<double> weights;  // They sum to 1.
  std::vector<double> rooms;    // The probability that one sample serves there.

  // Points to evaluate whatever the model says of them, and the share of the turns that they get.
  std::vector<double> outposts;
  double outposts_share = 0;
};

}  // namespace annr::detail
