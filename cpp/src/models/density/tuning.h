#pragma once

#include <cstddef>

#include "data/settings.h"
#include "models/density/peak.h"

namespace annr::detail {

// The likelihood fits a kernel, but cannot compare charts, tails and discounts, since they change
// what is fitted. These choose them by how well the shallow points are predicted when held out.

// Tries each alternative in turn.
Peak tune_peak(const Settings& settings, const Frame& frame, const TrainingSet& training,
               const Workers& workers);

// The one fit that suits a cell, whose points form an ellipsoid.
Peak tune_cell(const Settings& settings, const Frame& frame, const TrainingSet& training,
               const Workers& workers);

// Follows an earlier tuning, and tries the one alternative whose turn it is.
Peak retune_peak(const Frame& frame, const TrainingSet& training, Tuning earlier, std::size_t turn,
                 const Workers& workers);

}  // namespace annr::detail
