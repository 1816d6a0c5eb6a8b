#include "search/search.h"

#include <algorithm>
#include <cmath>

#include "search/tune.h"

namespace annr::detail {
namespace {

constexpr std::size_t kCellsPerRound = 2048;
constexpr std::size_t kMinQueueLimit = 4096;

// A pending site that no candidate proposed has its cell explored before anything else is asked.
constexpr Rating kUrgent{HUGE_VAL, 0, 0};

double microseconds_per_cell(const Settings& settings, std::size_t dimension) {
  const auto d = static_cast<double>(dimension);
  return settings.exact ? 0.1 * std::pow(6, d) : d * d * static_cast<double>(settings.walk_steps) / 40;
}

}  // namespace

VoronoiSearch::VoronoiSearch(const Settings& settings, const Frame& frame, const Workers& workers)
    : settings_(settings),
      workers_(workers),
      sites_(frame.dimension()),
      rule_(settings.strategy == Strategy::Paper ? make_paper_rule(settings, frame, sites_)
                                                 : make_auto_rule(settings, frame, sites_)),
      queue_(frame.dimension()),
      explorers_(workers.threads()),
      queue_limit_(kMinQueueLimit) {}

void VoronoiSearch::add(const double* point, const std::optional<Proposal>& origin) {
  const auto site = static_cast<PointId>(sites_.size());
  sites_.points.insert(sites_.points.end(), point, point + sites_.dimension);
  sites_.status.push_back(Status::Pending);
  Site& record = sites_.records.emplace_back();
  record.changed = last_query_ = ++clock_;
  record.radius = origin ? origin->radius : 0;
  Rating rating = origin ? origin->rating : kUrgent;
  rating.size *= TUNE(PEND, 0.5);
  newly_pending_.emplace_back(site, rating);
}

void VoronoiSearch::set_known(PointId site, const double* values, std::size_t outputs) {
  sites_.outputs = outputs;
  sites_.heights.resize(sites_.size() * outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    sites_.heights[site * outputs + output] = values[output] * Sites::kHeightPerValue;
  }
  sites_.status[site] = Status::Known;
  rule_->observe(site);
  mark_changed(site);
}

void VoronoiSearch::set_failed(PointId site) {
  sites_.status[site] = Status::Failed;
  mark_changed(site);
}

void VoronoiSearch::withdraw(PointId site) {
  sites_.status[site] = Status::Withdrawn;
  sites_.records[site].changed = ++clock_;
  withdrawn_.push_back(site);
}

void VoronoiSearch::mark_changed(PointId site) {
  sites_.records[site].changed = ++clock_;
  wait_for_exploration(site);
  if (!newly_pending_.empty() && newly_pending_.back().first == site) {
    newly_pending_.pop_back();
  }
}

void VoronoiSearch::wait_for_exploration(PointId site) {
  if (!std::exchange(sites_.records[site].waiting, true)) {
    waiting_.push_back(site);
  }
}

void VoronoiSearch::index_new_sites() {
  if (indexed_ < sites_.size()) {
    const auto first = static_cast<PointId>(indexed_);
    sites_.index.insert(first, sites_.point(first), sites_.size() - indexed_);
    indexed_ = sites_.size();
  }
}

double VoronoiSearch::clearance(const double* point) {
  remove_withdrawn();
  return sites_.index.nearest(point).squared_distance;
}

Explorer& VoronoiSearch::explorer(std::size_t worker) {
  if (!explorers_[worker]) {
    explorers_[worker] = make_explorer(settings_, sites_, *rule_);
  }
  return *explorers_[worker];
}

// The simplices that fill a site's place have only its neighbours as vertices.
void VoronoiSearch::remove_withdrawn() {
  index_new_sites();
  std::vector<PointId> adjacent;
  while (!withdrawn_.empty()) {
    workers_.poll();
    const PointId site = withdrawn_.back();
    if (!findings_.empty()) {
      explorer(0).list_adjacent(site, adjacent);
    }
    for (const PointId neighbour : adjacent) {
      if (sites_.status[neighbour] != Status::Withdrawn) {
        mark_changed(neighbour);
      }
    }
    sites_.index.erase(site, sites_.point(site));
    withdrawn_.pop_back();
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

void VoronoiSearch::explore_waiting() {
  const auto gone = [&](PointId site) { return sites_.status[site] == Status::Withdrawn; };
  waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), gone), waiting_.end());
  while (!waiting_.empty()) {
    const std::size_t count = std::min(waiting_.size(), kCellsPerRound);
    const PointId* round = &waiting_[waiting_.size() - count];
    findings_.resize(std::max(findings_.size(), count));
    workers_.for_each(count, count == 1 ? 1 : microseconds_per_cell(settings_, sites_.dimension),
                      [this, round](std::size_t begin, std::size_t end, std::size_t worker) {
                        for (std::size_t i = begin; i < end; ++i) {
                          explorer(worker).explore(round[i], findings_[i]);
                        }
                      });
    for (std::size_t i = 0; i < count; ++i) {
      enqueue(round[i], findings_[i]);
    }
    waiting_.resize(waiting_.size() - count);
    if (queue_.size() > queue_limit_) {
      rescore();
    }
  }
}

void VoronoiSearch::enqueue(PointId site, const Findings& findings) {
  Site& record = sites_.records[site];
  record.waiting = false;
  record.explored = ++clock_;
  record.residual = findings.residual;
  const std::size_t dimension = sites_.dimension;
  for (const Findings::Find& find : findings.finds) {
    queue_.push(find.score,
                {find.rating, find.radius, clock_, site, static_cast<PointId>(sites_.size())},
                &findings.centres[find.row * dimension],
                &findings.vertices[find.row * (dimension + 1)]);
    record.radius = std::min(record.radius > 0 ? record.radius : HUGE_VAL, find.radius);
  }
  if (findings.rest) {
    queue_.push(rule_->score(*findings.rest), {*findings.rest, 0, clock_, site, 0});
  }
}

bool VoronoiSearch::outdated(CandidateQueue::Slot slot) const {
  const Candidate& candidate = queue_.candidate(slot);
  const Site& record = sites_.records[candidate.site];
  if (std::max(record.changed, record.explored) > candidate.found) {
    return true;
  }
  const PointId* vertices = queue_.vertices(slot);
  return !candidate.is_reminder() &&
         std::any_of(vertices + 1, vertices + 1 + sites_.dimension, [&](PointId vertex) {
           return vertex != kNoPoint && sites_.records[vertex].changed > candidate.found;
         });
}

bool VoronoiSearch::filled(CandidateQueue::Slot slot) const {
  const Candidate& candidate = queue_.candidate(slot);
  if (candidate.first_later == sites_.size()) {
    return false;
  }
  const PointId nearest =
      sites_.index.nearest(queue_.centre(slot), candidate.radius * candidate.radius).id;
  return nearest != kNoPoint && nearest >= candidate.first_later;
}

// Each cell has few candidates that are not outdated, so dropping the others bounds the queue.
void VoronoiSearch::rescore() {
  queue_.rescore([&](CandidateQueue::Slot slot) {
    return outdated(slot) ? -1 : rule_->score(queue_.candidate(slot).rating);
  });
  queue_limit_ = std::max(kMinQueueLimit, queue_.size() + queue_.size() / 2);
}

void VoronoiSearch::catch_up() {
  remove_withdrawn();
  const Scores scores = rule_->adapt();
  if (scores == Scores::NeedExploring) {
    for (PointId site = 0; site < sites_.size(); ++site) {
      wait_for_exploration(site);
    }
  } else if (scores == Scores::NeedRescoring) {
    rescore();
  }
  remind_of_pending();
  explore_waiting();
}

// Leaves a candidate that still stands at the top of the queue, if there is one.
bool VoronoiSearch::surface_best() {
  catch_up();
  for (std::size_t popped = 1; !queue_.empty(); ++popped) {
    const CandidateQueue::Slot slot = queue_.top();
    const Candidate candidate = queue_.candidate(slot);
    const bool current = !outdated(slot);
    if (current && !candidate.is_reminder() && !filled(slot)) {
      return true;
    }
    queue_.pop();
    // A cell explored since the last site came has nothing new to give.
    if (current && candidate.is_reminder() && sites_.records[candidate.site].explored < last_query_) {
      wait_for_exploration(candidate.site);
      explore_waiting();
    }
    if (popped % 16 == 0) {
      workers_.poll();
    }
  }
  return false;
}

std::optional<VoronoiSearch::Proposal> VoronoiSearch::propose(double* query) {
  if (!surface_best()) {
    return std::nullopt;
  }
  const CandidateQueue::Slot slot = queue_.pop();
  rule_->locate(queue_.candidate(slot).rating, queue_.vertices(slot), queue_.centre(slot), query);
  return Proposal{queue_.candidate(slot).rating, queue_.candidate(slot).radius};
}

std::optional<double> VoronoiSearch::max_score() {
  return surface_best() ? std::optional(rule_->reported(queue_.top_score())) : std::nullopt;
}

}  // namespace annr::detail
