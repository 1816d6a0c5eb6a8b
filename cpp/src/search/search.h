#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "base/workers.h"
#include "domain/frame.h"
#include "search/candidate_queue.h"
#include "search/explorer.h"
#include "rules/rule.h"
#include "base/settings.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Keeps the best candidates of the Voronoi diagram as sites come, change and go. Changes are only
// noted; the next call that needs the queue explores the cells that they touched, in parallel.
class VoronoiSearch {
 public:
  struct Proposal {
    Rating rating;
    double radius;
  };

  VoronoiSearch(const Settings& settings, const Frame& frame, const Workers& workers);

  // Adds a pending site; ids count up from 0. `origin` is the proposal that it came from, if any.
  void add(const double* point, const std::optional<Proposal>& origin);

  void set_known(PointId site, const double* values, std::size_t outputs);
  void set_failed(PointId site);
  void withdraw(PointId site);

  // Takes the best candidate off the queue and writes its query; empty if there is none.
  std::optional<Proposal> propose(double* query);

  // The best candidate's score in the user's terms; empty if there is none.
  std::optional<double> max_score();

  // The squared distance from `point` to the nearest site.
  double clearance(const double* point);

  const Rule& rule() const { return *rule_; }

 private:
  void index_new_sites();
  void mark_changed(PointId site);
  void wait_for_exploration(PointId site);
  void remove_withdrawn();
  void remind_of_pending();
  void explore_waiting();
  void enqueue(PointId site, const Findings& findings);
  void catch_up();
  bool surface_best();
  bool outdated(CandidateQueue::Slot slot) const;
  bool filled(CandidateQueue::Slot slot) const;
  void rescore();
  Explorer& explorer(std::size_t worker);

  const Settings& settings_;
  const Workers& workers_;
  Sites sites_;
  std::unique_ptr<Rule> rule_;
  CandidateQueue queue_;
  std::vector<std::unique_ptr<Explorer>> explorers_;  // One for each thread.
  std::vector<Findings> findings_;                    // One for each cell of a round.

  std::uint64_t clock_ = 0;
  std::uint64_t last_query_ = 0;  // When a proposal last became a site.
  std::size_t indexed_ = 0;
  std::size_t queue_limit_ = 0;
  std::vector<PointId> waiting_;
  std::vector<PointId> withdrawn_;
  std::vector<std::pair<PointId, Rating>> newly_pending_;
};

}  // namespace annr::detail
