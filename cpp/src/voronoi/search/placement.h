#pragma once

#include "space/domain/frame.h"
#include "voronoi/rules/rule.h"
#include "voronoi/search/candidate_queue.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Turns holes into queries that may be asked: on the grid of integer axes, and where the domain's
// test holds. A query that has to move is worth only the room that is left around it.
class Placement {
 public:
  Placement(const Frame& frame, const Sites& sites, const Rule& rule, CandidateQueue& queue);

  // For an empty hole at the top of the queue. Returns whether its query may be asked; if not, it
  // has now been dropped, or moved and scored anew. Changes nothing if the domain's test throws.
  bool place_top();

  void write_query(CandidateQueue::Slot slot, double* query) const;

 private:
  bool retreat(PointId site, double* query) const;

  const Frame& frame_;
  const Sites& sites_;
  const Rule& rule_;
  CandidateQueue& queue_;
  bool constrained_;
};

}  // namespace annr::detail
