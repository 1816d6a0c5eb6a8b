#include "voronoi/search/hole_checker.h"

#include <algorithm>
#include <cmath>

#include "numeric/power.h"
#include "voronoi/search/waiting_cells.h"

namespace annr::detail {
namespace {

// A hole that a site has cut to less of its radius is no longer a good place to query.
constexpr double kMinShareLeft = 0.8;

// A hole's own sites lie on its sphere, up to rounding and the breaking of ties.
constexpr double kSphereTolerance = 1e-6;

// Scanning this many sites costs less than any query of the index.
constexpr std::size_t kAlwaysRecent = 32;

// The rough cost of a check, which decides whether threads share a round.
constexpr double kMicrosecondsPerSquaredAxis = 0.1;

}  // namespace

HoleChecker::HoleChecker(const Settings& settings, const Sites& sites, const Rule& rule,
                         CandidateQueue& queue, const Workers& workers)
    : settings_(settings),
      sites_(sites),
      rule_(rule),
      queue_(queue),
      workers_(workers),
      recent_(sites.dimension) {}

bool HoleChecker::outdated(Slot slot) const {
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

bool HoleChecker::only_recent_unchecked(const Candidate& candidate) const {
  return candidate.unchecked + 2 * round_size(settings_, sites_) + kAlwaysRecent > sites_.size() &&
         recent_.covers(candidate.unchecked) && !sites_.torus().wraps();
}

double HoleChecker::emptiness_bound(Slot slot) const {
  return power(queue_.candidate(slot).radius, 2) *
         (rule_.needs_simplices() ? 1 : 1 - kSphereTolerance);
}

Neighbour HoleChecker::find_intruder(Slot slot) const {
  const Candidate& candidate = queue_.candidate(slot);
  return only_recent_unchecked(candidate)
             ? recent_.nearest(queue_.centre(slot), emptiness_bound(slot), candidate.unchecked)
             : sites_.index.nearest(queue_.centre(slot), emptiness_bound(slot),
                                    hole_thoroughness(settings_));
}

// For a candidate taken off the queue, given the nearest site in its hole, if any.
void HoleChecker::shrink_or_drop(Slot slot, const Neighbour& intruder) {
  Candidate& candidate = queue_.candidate(slot);
  // Where holes are exact, a site that was checked before can only be a tie.
  const bool exact = settings_.exact || rule_.needs_simplices();
  const bool intact = intruder.id == kNoPoint || (exact && intruder.id < candidate.unchecked);
  candidate.unchecked = static_cast<PointId>(sites_.size());
  if (!intact) {
    const double share = std::sqrt(intruder.squared_distance) / candidate.radius;
    if (exact || share < kMinShareLeft) {
      queue_.release(slot);
      return;
    }
    candidate.radius *= share;
    candidate.rating.size *= power(share, sites_.dimension);
  }
  queue_.put_back(slot, rule_.score(candidate.rating));
}

void HoleChecker::check_leaders() {
  leaders_.clear();
  const double floor = kPatience * queue_.top_score();
  const std::size_t count = round_size(settings_, sites_);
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
                                        hole_thoroughness(settings_));
      }
    }
  };
  try {
    workers_.for_each(leaders_.size(),
                      kMicrosecondsPerSquaredAxis * power(static_cast<double>(sites_.dimension), 2),
                      check);
  } catch (...) {
    for (const auto& [slot, intruder] : leaders_) {
      queue_.put_back(slot, rule_.score(queue_.candidate(slot).rating));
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

bool HoleChecker::check_top() {
  const Slot slot = queue_.top();
  Candidate& candidate = queue_.candidate(slot);
  if (candidate.unchecked == sites_.size()) {
    return true;
  }
  if (!only_recent_unchecked(candidate) && round_size(settings_, sites_) > 1 &&
      !sites_.torus().wraps()) {
    check_leaders();
    return false;
  }
  const Neighbour intruder = find_intruder(slot);
  if (intruder.id == kNoPoint) {
    candidate.unchecked = static_cast<PointId>(sites_.size());
    return true;
  }
  shrink_or_drop(queue_.take(), intruder);
  return false;
}

}  // namespace annr::detail
