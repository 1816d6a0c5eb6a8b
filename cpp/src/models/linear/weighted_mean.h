#pragma once

#include <algorithm>
#include <limits>

namespace annr::detail {

// Stays within its values despite rounding, so plateaus are exact. Values may be minus infinity.
class WeightedMean {
 public:
  void add(double weight, double value) {
    if (weight > 0) {
      total_ += weight;
      sum_ += weight * value;
      lowest_ = std::min(lowest_, value);
      highest_ = std::max(highest_, value);
    }
  }

  double value() const { return std::max(lowest_, std::min(sum_ / total_, highest_)); }

 private:
  double total_ = 0;
  double sum_ = 0;
  double lowest_ = std::numeric_limits<double>::infinity();
  double highest_ = -std::numeric_limits<double>::infinity();
};

}  // namespace annr::detail
