#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "data/settings.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"
#include "voronoi/rules/rule.h"
#include "voronoi/search/candidate_queue.h"
#include "voronoi/search/hole_checker.h"
#include "voronoi/search/placement.h"
#include "voronoi/search/waiting_cells.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Keeps the best candidates of the Voronoi diagram as sites come, change and go. Changes are only
// noted, and dealt with at the next proposal. The proposals do not depend on the number of threads.
class VoronoiSearch {
 public:
  // What is known of a point that the learner chose.
  struct Origin {
    Rating rating;
    PointId beside = kNoPoint;  // A site close by.
  };

  VoronoiSearch(const Settings& settings, const Frame& frame, const Workers& workers);

  // Adds a pending site; ids count up from 0. Without an origin, it is explored before the next
  // proposal.
  void add(const double* point, const std::optional<Origin>& origin);

  void set_known(PointId site, const double* values, std::size_t outputs);
  void set_failed(PointId site);
  void withdraw(PointId site);  // A pending or a failed one.

  // See Rule::inherit_lam.
  void inherit_lam(double lam) { rule_->inherit_lam(lam); }

  // Takes the best candidate off the queue and writes its query, which is on the grid of integer
  // axes and passes the domain's test; empty if there is none.
  std::optional<Origin> propose(double* query);

  // For a point drawn blindly, which is to be explored no sooner than a proposal would.
  std::optional<Origin> blind_origin() const;

  // The best candidate's score in the user's terms; empty if there is none.
  std::optional<double> max_score();

  // Brings sites().index up to date, without exploring.
  void catch_up();

  // The squared distance from `point` to the nearest site.
  double clearance(const double* point);

  // Whether all values so far are the same.
  bool constant() const { return sites_.ranges.constant(); }

  const Sites& sites() const { return sites_; }
  const Rule& rule() const { return *rule_; }

 private:
  void mark_changed(PointId site);
  void remove_withdrawn();
  void remind_of_pending();
  void enqueue(PointId site, const Findings& findings);
  void rescore();
  bool settle_top();
  bool surface_best();

  const Workers& workers_;
  Sites sites_;
  std::unique_ptr<Rule> rule_;
  CandidateQueue queue_;
  WaitingCells waiting_;
  HoleChecker checker_;
  Placement placement_;

  std::uint64_t last_added_ = 0;  // When a site last came.
  std::size_t queue_limit_ = 0;
  std::optional<Rating> last_proposed_;
  std::vector<PointId> withdrawn_;
  std::vector<std::pair<PointId, Rating>> newly_pending_;
};

}  // namespace annr::detail
