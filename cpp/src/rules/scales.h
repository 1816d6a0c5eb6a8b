#pragma once

#include <cstddef>
#include <vector>

#include "rules/ranges.h"
#include "rules/rule.h"

namespace annr::detail {

// What the default rule measures each output against: its range, or for logarithms its highest
// value. The scales trail the data in steps, since each step costs a pass over the queue.
class Scales {
 public:
  explicit Scales(bool log) : log_(log) {}

  void include(const double* heights, std::size_t outputs) { ranges_.include(heights, outputs); }

  // Catches up with what was included, now that there are `sites`.
  Scores adapt(std::size_t sites);

  const Ranges& ranges() const { return ranges_; }

  // Turns a difference of heights into a share of the range, or into a difference of logarithms.
  double per_height(std::size_t output) const { return per_height_[output]; }

  // How far the output's logarithms are from the highest output's, as a height.
  double lag(std::size_t output) const { return common_ - scales_[output]; }

  // The largest scale. Ratings are kept in its terms, so that they outlast its changes.
  double common() const { return common_; }

 private:
  // The logarithm of the factor between two scales.
  double growth(double from, double to) const;

  bool log_;
  Ranges ranges_;
  std::vector<double> scales_;
  std::vector<double> per_height_;
  double common_ = 0;
  std::vector<double> balance_;  // Each scale against the common one, when all cells were explored.
  std::size_t balanced_sites_ = 0;
};

}  // namespace annr::detail
