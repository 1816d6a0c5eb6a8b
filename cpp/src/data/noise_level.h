#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"

namespace annr::detail {

// The standard deviation of the noise in one told value, for each output. Repeated values measure
// it, if there are enough. Otherwise it comes from held-out residuals, and is too high where the
// samples do not resolve f. It is 0 if there are too few samples to tell.
std::vector<double> estimate_noise_level(const Samples& samples);

// The standard deviation of a sample's value: its own, or else what the `level` of its output
// leaves after its repeats.
double deviation_of(const Samples& samples, std::size_t row, std::size_t output, double level);

// Each output's level: the given one, or that estimate.
std::vector<double> noise_levels(const Samples& samples);

}  // namespace annr::detail
