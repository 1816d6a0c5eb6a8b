#pragma once

#include <annr/domain.h>

#include <cstddef>
#include <map>
#include <set>
#include <vector>

#include "learner/ledger.h"

namespace annr::detail {

// Recognises pending points that come back with fewer digits, from a text file or an instrument.
class Roundings {
 public:
  Roundings(const Domain& domain, const Ledger& ledger);

  // The nearest pending point of which `point` is a rounding; kNoPoint if there is none.
  PointId original_of(const double* point);

  // Remembers the originals for which a rounded point was told.
  void settle(const double* original) { settled_.emplace(original, original + axes_.size()); }
  bool is_settled(const double* point) const {
    return !settled_.empty() && settled_.count({point, point + axes_.size()}) > 0;
  }
  std::vector<double> settled() const;

  // Moves each coordinate that is a bound, rounded outwards, back onto that bound.
  void restore_bounds(double* point) const;

 private:
  double key_of(const double* point) const;
  double shift(const double* rounded, const double* original) const;
  void catch_up();

  const std::vector<Axis>& axes_;
  const Ledger& ledger_;
  std::vector<double> max_shifts_;  // How far rounding may move each coordinate, on a unit axis.
  std::multimap<double, PointId> pending_;  // By key; also some that are no longer pending.
  std::size_t seen_ = 0;                    // The ledger's ids that pending_ has caught up with.
  std::set<std::vector<double>> settled_;
};

}  // namespace annr::detail
