#pragma once

namespace annr::detail {

// A prediction with how wrong it may be.
struct Assessment {
  double value = 0;         // With fewer digits than a prediction.
  double deviation = 0;     // Two of them to either side should hold the truth 95 times in 100.
  double error = 0;         // The expected absolute error.
  double jump_error = 0;    // The part of that which comes from misplacing a jump.
  double global_share = 0;  // The Gaussian process's weight in the prediction.
};

}  // namespace annr::detail
