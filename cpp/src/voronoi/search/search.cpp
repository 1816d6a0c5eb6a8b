#include "voronoi/search/search.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

// A shorter queue is not worth a pass to drop its outdated candidates.
constexpr std::size_t kMinQueueLimit = 4096;

// A pending site that the learner did not choose is explored before anything else is asked.
constexpr Rating kUrgent{HUGE_VAL};

// What is left of a hole's score around the pending site that fills it.
constexpr double kPendingShare = 0.25;

// Turns of the queue take microseconds, and a check for an interrupt may take as long.
constexpr std::size_t kTurnsPerPoll = 16;

}  // namespace

VoronoiSearch::VoronoiSearch(const Settings& settings, const Frame& frame, const Workers& workers)
    : workers_(workers),
      sites_(settings.strategy == Strategy::Paper ? Torus(frame.dimension()) : Torus(frame)),
      rule_(settings.strategy == Strategy::Paper ? make_paper_rule(settings, frame, sites_)
                                                 : make_auto_rule(settings, frame, sites_)),
      queue_(frame.dimension()),
      waiting_(settings, sites_, *rule_, workers),
      checker_(settings, sites_, *rule_, queue_, workers),
      placement_(frame, sites_, *rule_, queue_),
      queue_limit_(kMinQueueLimit) {}

void VoronoiSearch::add(const double* point, const std::optional<Origin>& origin) {
  const PointId site = sites_.add(point);
  checker_.note_added(site);
  last_added_ = sites_.clock;
  Rating rating = kUrgent;
  if (origin) {
    Site& record = sites_.records[site];
    rating = origin->rating;
    record.hole_score = rule_->score(rating);
    record.neighbourhood_radius =
        origin->beside != kNoPoint ? sites_.records[origin->beside].neighbourhood_radius : 0;
  }
  rating.size *= kPendingShare;
  newly_pending_.emplace_back(site, rating);
}

void VoronoiSearch::set_known(PointId site, const double* values, std::size_t outputs) {
  sites_.set_values(site, values, outputs);
  mark_changed(site);
}

void VoronoiSearch::set_failed(PointId site) {
  sites_.status[site] = Status::Failed;
  mark_changed(site);
}

void VoronoiSearch::withdraw(PointId site) {
  sites_.status[site] = Status::Withdrawn;
  sites_.records[site].changed = ++sites_.clock;
  withdrawn_.push_back(site);
  checker_.note_withdrawal();
}

void VoronoiSearch::mark_changed(PointId site) {
  sites_.records[site].changed = ++sites_.clock;
  waiting_.add(site, sites_.records[site].hole_score);
  if (!newly_pending_.empty() && newly_pending_.back().first == site) {
    newly_pending_.pop_back();
  }
}

double VoronoiSearch::clearance(const double* point) {
  catch_up();
  return sites_.index.nearest(point).squared_distance;
}

// The simplices that fill a site's place have only its neighbours as vertices.
void VoronoiSearch::remove_withdrawn() {
  std::vector<PointId> adjacent;
  while (!withdrawn_.empty()) {
    workers_.poll();
    const PointId site = withdrawn_.back();
    waiting_.list_adjacent(site, adjacent);
    for (const PointId neighbour : adjacent) {
      if (sites_.status[neighbour] != Status::Withdrawn) {
        mark_changed(neighbour);
      }
    }
    sites_.index.erase(site, sites_.point(site));
    withdrawn_.pop_back();
    waiting_.hurry();
  }
}

// Most pending sites have their value before their turn comes, and are then explored only once.
void VoronoiSearch::remind_of_pending() {
  for (const auto& [site, rating] : newly_pending_) {
    if (sites_.status[site] == Status::Pending) {
      queue_.push(rule_->score(rating), {rating, 0, sites_.records[site].changed, site, 0});
    }
  }
  newly_pending_.clear();
}

void VoronoiSearch::enqueue(PointId site, const Findings& findings) {
  const std::size_t dimension = sites_.dimension;
  for (const Findings::Find& find : findings.finds) {
    const auto unchecked = static_cast<PointId>(find.checked ? sites_.size() : 0);
    queue_.push(find.score, {find.rating, find.radius, sites_.clock, site, unchecked},
                &findings.centres[find.row * dimension],
                &findings.vertices[find.row * (dimension + 1)]);
  }
  if (findings.rest) {
    queue_.push(rule_->score(*findings.rest), {*findings.rest, 0, sites_.clock, site, 0});
  }
}

// Each cell has few candidates that are not outdated, so dropping the others bounds the queue.
void VoronoiSearch::rescore() {
  queue_.rescore([&](CandidateQueue::Slot slot) {
    return checker_.outdated(slot) ? -1 : rule_->score(queue_.candidate(slot).rating);
  });
  queue_limit_ = std::max(kMinQueueLimit, queue_.size() + queue_.size() / 2);
}

void VoronoiSearch::catch_up() {
  sites_.catch_up();
  const Scores scores = rule_->adapt();
  if (scores == Scores::NeedExploring) {
    for (PointId site = 0; site < sites_.size(); ++site) {
      sites_.records[site].residual = -1;
      waiting_.add(site, HUGE_VAL);
    }
  } else if (scores == Scores::NeedRescoring) {
    rescore();
    waiting_.hurry();
  }
  remove_withdrawn();
  remind_of_pending();
}

// Returns whether the top candidate stands; if not, the queue has moved on.
bool VoronoiSearch::settle_top() {
  const CandidateQueue::Slot slot = queue_.top();
  const Candidate& candidate = queue_.candidate(slot);
  if (!checker_.outdated(slot)) {
    if (!candidate.is_reminder()) {
      return checker_.check_top() && placement_.place_top();
    }
    // A cell explored since the last site came has nothing new to give.
    if (Site& record = sites_.records[candidate.site]; record.explored < last_added_) {
      record.hole_score = queue_.top_score();
      waiting_.add(candidate.site, queue_.top_score());
    }
  }
  queue_.release(queue_.take());
  return false;
}

// Leaves a candidate that still stands at the top of the queue, if there is one.
bool VoronoiSearch::surface_best() {
  catch_up();
  for (std::size_t turn = 1;; ++turn) {
    if (waiting_.due(queue_.empty() ? -HUGE_VAL : queue_.top_score())) {
      waiting_.explore([this](PointId site, const Findings& findings) { enqueue(site, findings); });
      if (queue_.size() > queue_limit_) {
        rescore();
      }
    }
    if (queue_.empty() || settle_top()) {
      return !queue_.empty();
    }
    if (turn % kTurnsPerPoll == 0) {
      workers_.poll();
    }
  }
}

std::optional<VoronoiSearch::Origin> VoronoiSearch::propose(double* query) {
  if (!surface_best()) {
    return std::nullopt;
  }
  const CandidateQueue::Slot slot = queue_.take();
  const Candidate& candidate = queue_.candidate(slot);
  placement_.write_query(slot, query);
  last_proposed_ = candidate.rating;
  queue_.release(slot);
  return Origin{candidate.rating, candidate.site};
}

std::optional<VoronoiSearch::Origin> VoronoiSearch::blind_origin() const {
  return last_proposed_ ? std::optional(Origin{*last_proposed_}) : std::nullopt;
}

std::optional<double> VoronoiSearch::max_score() {
  return surface_best() ? std::optional(rule_->reported(queue_.top_score())) : std::nullopt;
}

}  // namespace annr::detail
