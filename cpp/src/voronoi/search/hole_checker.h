#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "data/settings.h"
#include "numeric/workers.h"
#include "voronoi/rules/rule.h"
#include "voronoi/search/candidate_queue.h"
#include "voronoi/search/recent_sites.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Checks whether queued holes are still empty, as late as it can: most never reach the top.
class HoleChecker {
 public:
  using Slot = CandidateQueue::Slot;

  HoleChecker(const Settings& settings, const Sites& sites, const Rule& rule, CandidateQueue& queue,
              const Workers& workers);

  void note_added(PointId site) { recent_.add(sites_.point(site)); }
  void note_withdrawal() { recent_.clear(); }

  // Whether one of the candidate's sites has changed since it was found.
  bool outdated(Slot slot) const;

  // For a hole at the top of the queue. Returns whether it stands; if not, the queue has moved on.
  bool check_top();

 private:
  bool only_recent_unchecked(const Candidate& candidate) const;
  double emptiness_bound(Slot slot) const;
  Neighbour find_intruder(Slot slot) const;
  void shrink_or_drop(Slot slot, const Neighbour& intruder);
  void check_leaders();

  const Settings& settings_;
  const Sites& sites_;
  const Rule& rule_;
  CandidateQueue& queue_;
  const Workers& workers_;
  RecentSites recent_;
  std::vector<std::pair<Slot, Neighbour>> leaders_;  // Being checked, with their intruders.
};

}  // namespace annr::detail
