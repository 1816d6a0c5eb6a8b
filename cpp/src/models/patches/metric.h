#pragma once

#include <cstddef>

#include "models/patches/space.h"
#include "models/patches/spline.h"
#include "numeric/workers.h"

namespace annr::detail::local {

// What all the patches of a surface share.
struct Metric {
  Matrix stretch;       // Shrinks the directions in which f varies little; empty for the identity.
  double flatness = 1;  // A first guess.
  Noise noise;          // With its deviation filled in.
  double error = 0;     // The mean held-out residual of a plain spline.
  bool is_outclassed = false;  // That is far above the error to beat, so nothing was learnt.
};

// The neighbours that a patch is fitted to.
std::size_t cloud_size(std::size_t dimension);

// Learns from the splines around a few of the first `count` rows: their gradients propose a
// stretch, which stays if their held-out residuals fall. It gives up early if they are far above
// `error_to_beat`. An estimate of the noise is at most `most_noise`.
Metric learn_metric(const Rows& rows, std::size_t count, const Noise& noise, double most_noise,
                    double error_to_beat, const Workers& workers);

}  // namespace annr::detail::local
