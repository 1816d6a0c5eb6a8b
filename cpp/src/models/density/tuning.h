#pragma once

#include "models/density/peak.h"

namespace annr::detail {

// The likelihood fits a kernel, but cannot compare whitenings and tails, since they change what is
// fitted. This chooses them by how well the shallow points are predicted when held out. It starts
// from `earlier`, unless that is null.
Peak tune_peak(const Frame& frame, const TrainingSet& training, const Tuning* earlier,
               const Workers& workers);

}  // namespace annr::detail
