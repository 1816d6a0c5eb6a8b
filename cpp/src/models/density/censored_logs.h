#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "data/samples.h"
#include "models/density/log_values.h"
#include "space/domain/frame.h"

namespace annr::detail {

// One output's logarithms, parted into those that can be fitted and those that only say "not here":
// minus infinity, and a penalty that f gives wherever it has no better answer.
class CensoredLogs {
 public:
  // The finite ones have the log prior added.
  CensoredLogs(const Frame& frame, const Samples& samples, std::size_t output);

  // With nothing excluded.
  CensoredLogs(LogValues values, Index turns) : finite(std::move(values)), turns_(turns) {}

  // What was known before a turn.
  CensoredLogs before(Index turn) const;

  // Moves finite rows, which must rise, to the excluded points.
  void exclude(const std::vector<Index>& rows);

  // Adds a point where f gave no value.
  void add_failure(const double* point);

  // All turns are below this.
  Index turns() const { return turns_; }

  Table excluded_points() const;
  const std::vector<Index>& excluded_turns() const { return excluded_turns_; }

  // The median of the excluded logarithms, or minus infinity if there are none.
  double floor() const;

  LogValues finite;

 private:
  void add_excluded(const double* point, double log, Index turn);

  Index turns_;
  std::vector<double> excluded_points_;
  std::vector<double> excluded_logs_;
  std::vector<Index> excluded_turns_;
};

}  // namespace annr::detail
