#pragma once

#include "models/density/log_values.h"
#include "models/density/whitening.h"

namespace annr::detail {

// The most that a log density is believed to be: a dome over each known point, as wide as the gaps
// to its neighbours, and elsewhere a level at which the whole domain would hold no mass. Far from
// its points a fit may swing up by hundreds, and that phantom would take over every integral.
class Envelope {
 public:
  // Distances are those of the whitening. `spread` has uniform points of the domain.
  Envelope(Whitening whitening, const LogValues& data, const Table& spread);

  // The lower of `log` and the envelope. If that is the envelope, its gradient replaces `gradient`,
  // unless that is null. It does not allocate.
  double cap(const double* point, double log, double* gradient) const;

 private:
  Whitening whitening_;
  double level_;
  double summit_;  // No dome counts above it.
  Table centres_;  // Of the domes, in the whitening.
  Vector heights_;
  Vector curvatures_;
};

// The same few uniform points of the domain at every call.
Table uniform_spread(const Frame& frame);

}  // namespace annr::detail
