#pragma once

#include <cstddef>
#include <vector>

#include "data/settings.h"
#include "voronoi/rules/rule.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Which outputs steer the default rule, and what it measures each against: its range, or for
// logarithms its highest value, and its noise. The scales trail the data in steps, since each step
// costs a pass over the queue.
class Scales {
 public:
  Scales(const Settings& settings, const Sites& sites) : settings_(settings), sites_(sites) {}

  // Catches up with the sites.
  Scores adapt();

  // The outputs that steer: no constant or round-off, and a few that stand for very many.
  const std::vector<std::size_t>& guides() const { return guides_; }

  // Turns a difference of heights into a share of the range, or into a difference of logarithms.
  double per_height(std::size_t output) const { return per_height_[output]; }

  // How far the output's logarithms are from the highest output's, as a height.
  double lag(std::size_t output) const { return common_ - scales_[output]; }

  // The largest scale. Ratings are kept in its terms, so that they outlast its changes.
  double common() const { return common_; }

  // The standard deviation of the guides' noise, in the units of per_height(), as one vector.
  double noise() const;

 private:
  double current_scale(std::size_t output) const;

  // The logarithm of the factor between two scales.
  double growth(double from, double to) const;

  Scores follow_ranges();
  bool review_outputs();
  bool rebalance();

  const Settings& settings_;
  const Sites& sites_;
  std::vector<double> scales_;
  std::vector<double> per_height_;
  double common_ = 0;
  bool constant_ = true;
  std::vector<std::size_t> guides_;
  std::vector<double> noise_;  // Of each output, as a height; empty if values are exact.
  std::size_t reviewed_sites_ = 0;
  std::vector<double> balance_;  // Each scale against the common one, when all cells were explored.
  std::size_t balanced_sites_ = 0;
};

}  // namespace annr::detail
