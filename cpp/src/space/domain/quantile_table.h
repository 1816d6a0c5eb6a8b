#pragma once

#include <annr/export.h>

#include <cstddef>
#include <functional>
#include <vector>

namespace annr::detail {

// A continuous distribution, as its quantiles at some normal scores. Rising cubics join them.
class ANNR_EXPORT QuantileTable {
 public:
  // Throws std::invalid_argument unless both lists are finite, rise, and are equally long.
  QuantileTable(std::vector<double> scores, std::vector<double> quantiles);

  const std::vector<double>& scores() const { return scores_; }
  const std::vector<double>& quantiles() const { return quantiles_; }

  // The quantile at a score, its derivative, and its inverse. Beyond the table, those at its end.
  double value(double score) const;
  double slope(double score) const;
  double score(double value) const;

  // The standard deviation of a normal distribution with the same interquartile range.
  double spread() const { return spread_; }

  // Whether it fills its range as well as a normal distribution does: no long tail, and no spike.
  bool is_compact() const { return is_compact_; }

 private:
  struct Cubic;
  Cubic cubic(std::size_t cell) const;

  std::vector<double> scores_;
  std::vector<double> quantiles_;
  std::vector<double> slopes_;
  double spread_ = 0;
  bool is_compact_ = false;
};

// The quantiles at many normal scores. Those far out may be NaN or infinite.
using QuantilesAtScores = std::function<std::vector<double>(const std::vector<double>&)>;

// A table from -7 to 7, or as far as the quantiles rise, that is as fine as its cubics need. Throws
// std::invalid_argument if they are not those of a continuous distribution.
ANNR_EXPORT QuantileTable tabulate(const QuantilesAtScores& quantiles_at);

}  // namespace annr::detail
