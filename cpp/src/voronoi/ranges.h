#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace annr::detail {

// The lowest and the highest finite height of each output so far.
class Ranges {
 public:
  void include(const double* heights, std::size_t outputs) {
    lowest_.resize(outputs, HUGE_VAL);
    highest_.resize(outputs, -HUGE_VAL);
    vanishes_.resize(outputs);
    for (std::size_t output = 0; output < outputs; ++output) {
      if (std::isfinite(heights[output])) {
        lowest_[output] = std::min(lowest_[output], heights[output]);
        highest_[output] = std::max(highest_[output], heights[output]);
      } else {
        vanishes_[output] = true;
      }
      constant_ = constant_ &&
                  (empty(output) || (lowest_[output] == highest_[output] && !vanishes_[output]));
    }
  }

  // Whether the ranges might narrow without these heights.
  bool rests_on(const double* heights) const {
    for (std::size_t output = 0; output < outputs(); ++output) {
      if (!(lowest_[output] < heights[output] && heights[output] < highest_[output])) {
        return true;
      }
    }
    return false;
  }

  // Whether all sites have the same heights.
  bool constant() const { return constant_; }

  std::size_t outputs() const { return lowest_.size(); }
  double lowest(std::size_t output) const { return empty(output) ? 0 : lowest_[output]; }
  double highest(std::size_t output) const { return empty(output) ? 0 : highest_[output]; }

  // 0 if it is too narrow to divide by.
  double width(std::size_t output) const {
    const double width = highest(output) - lowest(output);
    return width > 1e-300 ? width : 0;
  }

  double widest() const {
    double widest = 0;
    for (std::size_t output = 0; output < outputs(); ++output) {
      widest = std::max(widest, width(output));
    }
    return widest;
  }

 private:
  bool empty(std::size_t output) const { return lowest_[output] > highest_[output]; }

  std::vector<double> lowest_;
  std::vector<double> highest_;
  std::vector<bool> vanishes_;  // It has a logarithm of zero.
  bool constant_ = true;
};

}  // namespace annr::detail
