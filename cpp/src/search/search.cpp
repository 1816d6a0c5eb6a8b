#include "search/search.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

constexpr std::size_t kMaxRoundSize = 2048;
constexpr std::size_t kMinQueueLimit = 4096;

// A pending site that the learner did not choose is explored before anything else is asked.
constexpr Rating kUrgent{HUGE_VAL};

// What is left of a hole's score around the pending site that fills it.
constexpr double kPendingShare = 0.25;

double microseconds_per_cell(const Settings& settings, std::size_t dimension) {
  const auto d = static_cast<double>(dimension);
  return settings.exact ? 0.1 * std::pow(6, d)
                        : d * d * static_cast<double>(settings.walk_steps) / 40;
}

}  // namespace

VoronoiSearch::VoronoiSearch(const Settings& settings, const Frame& frame, const Workers& workers)
    : settings_(settings),
      workers_(workers),
      sites_(frame.dimension()),
      recent_(frame.dimension()),
      rule_(settings.strategy == Strategy::Paper ? make_paper_rule(settings, frame, sites_)
                                                 : make_auto_rule(settings, frame, sites_)),
      queue_(frame.dimension()),
      explorers_(workers.threads()),
      queue_limit_(kMinQueueLimit) {}

void VoronoiSearch::add(const double* point, const std::optional<Origin>& origin) {
  const auto site = static_cast<PointId>(sites_.size());
  sites_.points.insert(sites_.points.end(), point, point + sites_.dimension);
  sites_.status.push_back(Status::Pending);
  recent_.add(point);
  Site& record = sites_.records.emplace_back();
  record.changed = last_added_ = ++clock_;
  Rating rating = kUrgent;
  if (origin) {
    rating = origin->rating;
    record.promise = rule_->score(rating);
    record.reach = origin->beside != kNoPoint ? sites_.records[origin->beside].reach : 0;
  }
  rating.size *= kPendingShare;
  newly_pending_.emplace_back(site, rating);
}

void VoronoiSearch::set_known(PointId site, const double* values, std::size_t outputs) {
  sites_.outputs = outputs;
  sites_.heights.resize(sites_.size() * outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    sites_.heights[site * outputs + output] = values[output] * Sites::kHeightPerValue;
  }
  sites_.status[site] = Status::Known;
  first_known_ = first_known_ == kNoPoint ? site : first_known_;
  const double* first = sites_.height(first_known_);
  constant_ = constant_ && std::equal(first, first + outputs, sites_.height(site));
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
  recent_.clear();
}

void VoronoiSearch::mark_changed(PointId site) {
  sites_.records[site].changed = ++clock_;
  wait_for_exploration(site, sites_.records[site].promise);
  if (!newly_pending_.empty() && newly_pending_.back().first == site) {
    newly_pending_.pop_back();
  }
}

void VoronoiSearch::wait_for_exploration(PointId site, double promise) {
  waiting_promise_ = std::max(waiting_promise_, promise);
  if (!std::exchange(sites_.records[site].waiting, true)) {
    waiting_.emplace_back(0, site);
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
  catch_up();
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
    waiting_promise_ = HUGE_VAL;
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

// So small a share of the sites that the delay hardly changes which points are chosen.
std::size_t VoronoiSearch::round_size() const {
  return settings_.defers ? std::clamp<std::size_t>(sites_.size() / 64, 1, kMaxRoundSize / 2) : 1;
}

bool VoronoiSearch::round_is_due() const {
  return !waiting_.empty() && (waiting_.size() >= round_size() || queue_.empty() ||
                               queue_.top_score() < kPatience * waiting_promise_);
}

void VoronoiSearch::explore_waiting() {
  const auto gone = [&](const auto& cell) {
    return sites_.status[cell.second] == Status::Withdrawn;
  };
  waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), gone), waiting_.end());
  // Cells that are close share their neighbours' cache lines.
  if (waiting_.size() > 64) {
    for (auto& [place, site] : waiting_) {
      place = sites_.index.place_of(sites_.point(site));
    }
    std::sort(waiting_.begin(), waiting_.end());
  }
  while (!waiting_.empty()) {
    const std::size_t count = std::min(waiting_.size(), kMaxRoundSize);
    const auto* round = &waiting_[waiting_.size() - count];
    findings_.resize(std::max(findings_.size(), count));
    workers_.for_each(count, count == 1 ? 1 : microseconds_per_cell(settings_, sites_.dimension),
                      [this, round](std::size_t begin, std::size_t end, std::size_t worker) {
                        for (std::size_t i = begin; i < end; ++i) {
                          explorer(worker).explore(round[i].second, findings_[i]);
                        }
                      });
    for (std::size_t i = 0; i < count; ++i) {
      enqueue(round[i].second, findings_[i]);
    }
    waiting_.resize(waiting_.size() - count);
    if (queue_.size() > queue_limit_) {
      rescore();
    }
  }
  waiting_promise_ = 0;
}

void VoronoiSearch::enqueue(PointId site, const Findings& findings) {
  Site& record = sites_.records[site];
  record.waiting = false;
  record.explored = ++clock_;
  record.residual = findings.residual;
  record.reach = findings.reach;
  const std::size_t dimension = sites_.dimension;
  for (const Findings::Find& find : findings.finds) {
    const auto unchecked = static_cast<PointId>(find.checked ? sites_.size() : 0);
    queue_.push(find.score, {find.rating, find.radius, clock_, site, unchecked},
                &findings.centres[find.row * dimension],
                &findings.vertices[find.row * (dimension + 1)]);
  }
  if (findings.rest) {
    queue_.push(rule_->score(*findings.rest), {*findings.rest, 0, clock_, site, 0});
  }
}

// Each cell has few candidates that are not outdated, so dropping the others bounds the queue.
void VoronoiSearch::rescore() {
  queue_.rescore(
      [&](Slot slot) { return outdated(slot) ? -1 : rule_->score(queue_.candidate(slot).rating); });
  queue_limit_ = std::max(kMinQueueLimit, queue_.size() + queue_.size() / 2);
}

void VoronoiSearch::catch_up() {
  index_new_sites();
  const Scores scores = rule_->adapt();
  if (scores == Scores::NeedExploring) {
    for (PointId site = 0; site < sites_.size(); ++site) {
      wait_for_exploration(site, HUGE_VAL);
    }
  } else if (scores == Scores::NeedRescoring) {
    rescore();
    waiting_promise_ = HUGE_VAL;
  }
  remove_withdrawn();
  remind_of_pending();
}

// Leaves a candidate that still stands at the top of the queue, if there is one.
bool VoronoiSearch::surface_best() {
  catch_up();
  for (std::size_t turn = 1;; ++turn) {
    if (round_is_due()) {
      explore_waiting();
    }
    if (queue_.empty() || settle_top()) {
      return !queue_.empty();
    }
    if (turn % 16 == 0) {
      workers_.poll();
    }
  }
}

std::optional<VoronoiSearch::Origin> VoronoiSearch::propose(double* query) {
  if (!surface_best()) {
    return std::nullopt;
  }
  const Slot slot = queue_.take();
  const Candidate& candidate = queue_.candidate(slot);
  rule_->locate(candidate.rating, queue_.vertices(slot), queue_.centre(slot), query);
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
