#pragma once

#include <cstddef>

#include "base/samples.h"

namespace annr::detail {

// The units in which one output is fitted. Plain values are scaled to a range of about 1, by a
// power of two so that plateaus come back exactly. Logarithms are compressed with depth, so that
// values far below the top neither swamp those near it nor ring up to them.
class ValueScale {
 public:
  ValueScale(const Samples& samples, std::size_t output);

  double encode(double value) const;
  double decode(double fitted) const;

  // A small difference in the values' own units; for logarithms, near the top.
  double span(double fitted) const;

 private:
  bool log_;
  double top_ = 0;
  int exponent_ = 0;
};

}  // namespace annr::detail
