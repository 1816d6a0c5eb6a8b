#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "data/settings.h"
#include "numeric/workers.h"
#include "voronoi/rules/rule.h"
#include "voronoi/search/explorer.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Work may wait until the best score has sunk to this share of the one that it bears on.
constexpr double kPatience = 0.7;

// How many cells or holes may wait to be handled together.
std::size_t round_size(const Settings& settings, const Sites& sites);

// The cells that have changed, which wait to be explored in rounds, in parallel. Rounds do not
// depend on the number of threads, so neither do the findings.
class WaitingCells {
 public:
  using Report = std::function<void(PointId site, const Findings& findings)>;

  WaitingCells(const Settings& settings, Sites& sites, const Rule& rule, const Workers& workers);

  // `score` is about the best that the cell may hold.
  void add(PointId site, double score);

  // Ends the wait of all cells that are here now.
  void hurry() { best_score_ = HUGE_VAL; }

  // Whether they can wait no longer, given the best score in the queue.
  bool due(double queued_score) const;

  // Reports each cell, in a fixed order. If interrupted, the others go on waiting.
  void explore(const Report& report);

  // See Explorer::list_adjacent. There are none before the first round.
  void list_adjacent(PointId site, std::vector<PointId>& adjacent);

 private:
  Explorer& explorer(std::size_t worker);

  const Settings& settings_;
  Sites& sites_;
  const Rule& rule_;
  const Workers& workers_;
  std::vector<std::unique_ptr<Explorer>> explorers_;    // One for each thread.
  std::vector<Findings> findings_;                      // One for each cell of a round.
  std::vector<std::pair<std::size_t, PointId>> cells_;  // With their places in the index.
  double best_score_ = 0;
};

}  // namespace annr::detail
