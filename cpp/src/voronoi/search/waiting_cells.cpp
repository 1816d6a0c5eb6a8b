#include "voronoi/search/waiting_cells.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

// So small a share of the sites that the delay hardly changes which points are chosen.
constexpr std::size_t kSitesPerWaitingCell = 64;

// Bounds the memory of a round's findings, and the time between two checks for an interrupt.
constexpr std::size_t kMaxRoundSize = 2048;

// Fewer cells than this are too far apart to share their neighbours' cache lines.
constexpr std::size_t kWorthSorting = 64;

// Fitted to timings from 2-D to 20-D.
double microseconds_per_cell(const Settings& settings, std::size_t dimension) {
  const auto d = static_cast<double>(dimension);
  return settings.exact ? 0.1 * std::pow(6, d)
                        : d * d * static_cast<double>(settings.walk_steps) / 40;
}

}  // namespace

std::size_t round_size(const Settings& settings, const Sites& sites) {
  return settings.defers
             ? std::clamp<std::size_t>(sites.size() / kSitesPerWaitingCell, 1, kMaxRoundSize / 2)
             : 1;
}

WaitingCells::WaitingCells(const Settings& settings, Sites& sites, const Rule& rule,
                           const Workers& workers)
    : settings_(settings),
      sites_(sites),
      rule_(rule),
      workers_(workers),
      explorers_(workers.threads()) {}

void WaitingCells::add(PointId site, double score) {
  best_score_ = std::max(best_score_, score);
  if (!std::exchange(sites_.records[site].waiting, true)) {
    cells_.emplace_back(0, site);
  }
}

bool WaitingCells::due(double queued_score) const {
  return !cells_.empty() &&
         (cells_.size() >= round_size(settings_, sites_) || queued_score < kPatience * best_score_);
}

Explorer& WaitingCells::explorer(std::size_t worker) {
  if (!explorers_[worker]) {
    explorers_[worker] = make_explorer(settings_, sites_, rule_);
  }
  return *explorers_[worker];
}

void WaitingCells::list_adjacent(PointId site, std::vector<PointId>& adjacent) {
  if (!findings_.empty()) {
    explorer(0).list_adjacent(site, adjacent);
  }
}

void WaitingCells::explore(const Report& report) {
  const auto gone = [&](const auto& cell) {
    return sites_.status[cell.second] == Status::Withdrawn;
  };
  cells_.erase(std::remove_if(cells_.begin(), cells_.end(), gone), cells_.end());
  if (cells_.size() > kWorthSorting) {
    for (auto& [place, site] : cells_) {
      place = sites_.index.place_of(sites_.point(site));
    }
    std::sort(cells_.begin(), cells_.end());
  }
  while (!cells_.empty()) {
    const std::size_t count = std::min(cells_.size(), kMaxRoundSize);
    const auto* round = &cells_[cells_.size() - count];
    findings_.resize(std::max(findings_.size(), count));
    workers_.for_each(count, count == 1 ? 1 : microseconds_per_cell(settings_, sites_.dimension),
                      [this, round](std::size_t begin, std::size_t end, std::size_t worker) {
                        for (std::size_t i = begin; i < end; ++i) {
                          explorer(worker).explore(round[i].second, findings_[i]);
                        }
                      });
    for (std::size_t i = 0; i < count; ++i) {
      Site& record = sites_.records[round[i].second];
      record.waiting = false;
      record.explored = ++sites_.clock;
      record.residual = findings_[i].residual;
      record.neighbourhood_radius = findings_[i].neighbourhood_radius;
      report(round[i].second, findings_[i]);
    }
    cells_.resize(cells_.size() - count);
  }
  best_score_ = 0;
}

}  // namespace annr::detail
