// The part of VoronoiSearch that checks whether queued candidates still stand.

#include <algorithm>
#include <cmath>

#include "base/power.h"
#include "search/search.h"

namespace annr::detail {
namespace {

// A hole that a site has cut to less of its radius is no longer a good place to query.
constexpr double kMinShareLeft = 0.8;

}  // namespace

bool VoronoiSearch::outdated(Slot slot) const {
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

// The hole's own sites lie on its sphere, up to rounding and the breaking of ties.
double VoronoiSearch::emptiness_bound(Slot slot) const {
  return power(queue_.candidate(slot).radius, 2) * (rule_->needs_simplices() ? 1 : 1 - 1e-6);
}

// For a candidate taken off the queue, given the nearest site in its hole, if any. Returns whether
// it is back unchanged.
bool VoronoiSearch::shrink_or_drop(Slot slot, const Neighbour& intruder) {
  Candidate& candidate = queue_.candidate(slot);
  // Where holes are exact, a site that was checked before can only be a tie.
  const bool exact = settings_.exact || rule_->needs_simplices();
  const bool intact = intruder.id == kNoPoint || (exact && intruder.id < candidate.unchecked);
  candidate.unchecked = static_cast<PointId>(sites_.size());
  if (!intact) {
    const double share = std::sqrt(intruder.squared_distance) / candidate.radius;
    if (exact || share < kMinShareLeft) {
      queue_.release(slot);
      return false;
    }
    candidate.radius *= share;
    candidate.rating.size *= power(share, sites_.dimension);
  }
  queue_.put_back(slot, rule_->score(candidate.rating));
  return intact;
}

// Checks the best holes against the whole index, in parallel. Until their turn comes, they need be
// checked against the recent sites only.
void VoronoiSearch::check_leaders() {
  leaders_.clear();
  const double floor = kPatience * queue_.top_score();
  const std::size_t count = round_size();
  for (std::size_t taken = 0; taken < count && !queue_.empty() && queue_.top_score() >= floor;
       ++taken) {
    leaders_.emplace_back(queue_.take(), Neighbour{0, kNoPoint});
  }
  const auto check = [this](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    for (std::size_t i = begin; i < end; ++i) {
      auto& [slot, intruder] = leaders_[i];
      const Candidate& candidate = queue_.candidate(slot);
      if (outdated(slot)) {
        intruder.squared_distance = -1;
      } else if (!candidate.is_reminder()) {
        intruder = sites_.index.nearest(queue_.centre(slot), emptiness_bound(slot),
                                        settings_.thoroughness);
      }
    }
  };
  try {
    workers_.for_each(leaders_.size(), 0.1 * power(static_cast<double>(sites_.dimension), 2),
                      check);
  } catch (...) {
    for (const auto& [slot, intruder] : leaders_) {
      queue_.put_back(slot, rule_->score(queue_.candidate(slot).rating));
    }
    throw;
  }
  for (const auto& [slot, intruder] : leaders_) {
    if (intruder.squared_distance < 0) {
      queue_.release(slot);
    } else {
      shrink_or_drop(slot, intruder);
    }
  }
}

// Returns whether the top candidate stands; if not, the queue has moved on.
bool VoronoiSearch::settle_top() {
  const Slot slot = queue_.top();
  Candidate& candidate = queue_.candidate(slot);
  if (outdated(slot)) {
    queue_.release(queue_.take());
  } else if (candidate.is_reminder()) {
    // A cell explored since the last site came has nothing new to give.
    if (sites_.records[candidate.site].explored < last_added_) {
      sites_.records[candidate.site].promise = queue_.top_score();
      wait_for_exploration(candidate.site, queue_.top_score());
    }
    queue_.release(queue_.take());
  } else if (candidate.unchecked == sites_.size()) {
    return true;
  } else {
    const bool recent = candidate.unchecked + 2 * round_size() + 32 > sites_.size() &&
                        recent_.covers(candidate.unchecked);
    if (!recent && round_size() > 1) {
      check_leaders();
      return false;
    }
    const Neighbour intruder =
        recent ? recent_.nearest(queue_.centre(slot), emptiness_bound(slot), candidate.unchecked)
               : sites_.index.nearest(queue_.centre(slot), emptiness_bound(slot),
                                      settings_.thoroughness);
    if (intruder.id == kNoPoint) {
      candidate.unchecked = static_cast<PointId>(sites_.size());
      return true;
    }
    shrink_or_drop(queue_.take(), intruder);
  }
  return false;
}

}  // namespace annr::detail
