#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "base/settings.h"
#include "base/workers.h"
#include "domain/frame.h"
#include "rules/rule.h"
#include "search/candidate_queue.h"
#include "search/explorer.h"
#include "search/recent_sites.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Keeps the best candidates of the Voronoi diagram as sites come, change and go. Changes are only
// noted; the cells that they touch wait, and are explored in rounds, in parallel. Rounds do not
// depend on the number of threads, so neither do the proposals.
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

  // Takes the best candidate off the queue and writes its query; empty if there is none.
  std::optional<Origin> propose(double* query);

  // For a point drawn blindly, which is to be explored no sooner than a proposal would.
  std::optional<Origin> blind_origin() const;

  // The best candidate's score in the user's terms; empty if there is none.
  std::optional<double> max_score();

  // The squared distance from `point` to the nearest site.
  double clearance(const double* point);

  // Whether all values so far are the same.
  bool constant() const { return constant_; }

  const Sites& sites() const { return sites_; }
  const Rule& rule() const { return *rule_; }

 private:
  using Slot = CandidateQueue::Slot;

  // Cells wait no longer once the best score has sunk to this share of the ones that led to them.
  static constexpr double kPatience = 0.7;

  void index_new_sites();
  void mark_changed(PointId site);
  void wait_for_exploration(PointId site, double promise);
  void remove_withdrawn();
  void remind_of_pending();
  std::size_t round_size() const;
  bool round_is_due() const;
  void explore_waiting();
  void enqueue(PointId site, const Findings& findings);
  void catch_up();
  bool surface_best();
  bool outdated(Slot slot) const;
  bool settle_top();
  void check_leaders();
  double emptiness_bound(Slot slot) const;
  bool shrink_or_drop(Slot slot, const Neighbour& intruder);
  void rescore();
  Explorer& explorer(std::size_t worker);

  const Settings& settings_;
  const Workers& workers_;
  Sites sites_;
  RecentSites recent_;
  std::unique_ptr<Rule> rule_;
  CandidateQueue queue_;
  std::vector<std::unique_ptr<Explorer>> explorers_;  // One for each thread.
  std::vector<Findings> findings_;                    // One for each cell of a round.
  std::vector<std::pair<Slot, Neighbour>> leaders_;   // Being checked, with their intruders.

  std::uint64_t clock_ = 0;
  std::uint64_t last_added_ = 0;  // When a site last came.
  std::size_t indexed_ = 0;
  std::size_t queue_limit_ = 0;
  PointId first_known_ = kNoPoint;
  bool constant_ = true;
  std::optional<Rating> last_proposed_;
  std::vector<std::pair<std::size_t, PointId>> waiting_;  // With their places in the index.
  double waiting_promise_ = 0;  // The highest score that led to a waiting cell.
  std::vector<PointId> withdrawn_;
  std::vector<std::pair<PointId, Rating>> newly_pending_;
};

}  // namespace annr::detail
