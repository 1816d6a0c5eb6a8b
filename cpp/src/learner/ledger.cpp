#include "learner/ledger.h"

#include <algorithm>
#include <cstring>

#include "numeric/random.h"

namespace annr::detail {

std::size_t Ledger::slot_of(const double* point) const {
  std::uint64_t hash = 0;
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    const double coordinate = point[axis] + 0.0;  // Turns -0 into 0.
    std::uint64_t bits = 0;
    std::memcpy(&bits, &coordinate, sizeof(bits));
    hash = mix(hash + bits + 1);
  }
  const std::size_t mask = table_.size() - 1;
  std::size_t slot = static_cast<std::size_t>(hash) & mask;
  while (table_[slot] != kNoPoint &&
         !std::equal(point, point + dimension_, this->point(table_[slot]))) {
    slot = (slot + 1) & mask;
  }
  return slot;
}

PointId Ledger::find(const double* point) const {
  const PointId id = table_[slot_of(point)];
  return id == kNoPoint || status(id) == Status::Withdrawn ? kNoPoint : id;
}

PointId Ledger::add(const double* point) {
  const auto id = static_cast<PointId>(size());
  if (2 * size() >= table_.size()) {
    table_.assign(4 * table_.size(), kNoPoint);
    for (PointId earlier = 0; earlier < id; ++earlier) {
      table_[slot_of(this->point(earlier))] = earlier;
    }
  }
  if (pending_.size() > 2 * count(Status::Pending) + 64) {
    const auto settled = [&](PointId other) { return status(other) != Status::Pending; };
    pending_.erase(std::remove_if(pending_.begin(), pending_.end(), settled), pending_.end());
  }
  points_.insert(points_.end(), point, point + dimension_);
  entries_.emplace_back();
  pending_.push_back(id);
  table_[slot_of(point)] = id;
  ++counts_[static_cast<std::size_t>(Status::Pending)];
  return id;
}

void Ledger::set_status(PointId id, Status status) {
  Entry& entry = entries_[id];
  if (entry.status == status) {
    return;
  }
  if (status == Status::Known) {
    entry.row = static_cast<std::uint32_t>(known_.size());
    known_.push_back(id);
  } else if (status == Status::Failed) {
    failed_.push_back(id);
  }
  --counts_[static_cast<std::size_t>(entry.status)];
  ++counts_[static_cast<std::size_t>(status)];
  entry.status = status;
}

std::vector<double> Ledger::points_with(Status status, const std::vector<PointId>& ids) const {
  std::vector<double> points;
  points.reserve(ids.size() * dimension_);
  for (const PointId id : ids) {
    if (entries_[id].status == status) {
      points.insert(points.end(), point(id), point(id) + dimension_);
    }
  }
  return points;
}

std::vector<double> Ledger::known_points() const { return points_with(Status::Known, known_); }

std::vector<double> Ledger::failed_points() const { return points_with(Status::Failed, failed_); }

std::vector<double> Ledger::pending_points() const {
  return points_with(Status::Pending, pending_);
}

void Ledger::append(PointId id, bool has_value, std::size_t content) {
  log_.push_back({id, has_value, content, entries_[id].latest});
  entries_[id].latest = log_.size() - 1;
}

void Ledger::log_value(PointId id, const double* values, std::size_t outputs) {
  outputs_ = outputs;
  told_.insert(told_.end(), values, values + outputs);
  append(id, true, told_.size() - outputs);
  failures_at_last_value_ = failed_.size();
}

void Ledger::log_failure(PointId id, const Cause& cause) {
  Entry& entry = entries_[id];
  if (!cause.reason.empty() && cause.reason != reasons_[entry.reason]) {
    if (cause.reason != reasons_.back()) {
      reasons_.push_back(cause.reason);
    }
    entry.reason = reasons_.size() - 1;
  }
  if (!cause.provisional && (!is_logged(id) || log_[entry.latest].content != entry.reason)) {
    append(id, false, entry.reason);
  }
}

void Ledger::read(const Change& change, Evaluations& evaluations) const {
  std::vector<double>& points = change.has_value ? evaluations.points : evaluations.failed;
  points.insert(points.end(), point(change.point), point(change.point) + dimension_);
  if (change.has_value) {
    const double* values = &told_[change.content];
    evaluations.values.insert(evaluations.values.end(), values, values + outputs_);
  } else {
    evaluations.reasons.push_back(reasons_[change.content]);
  }
}

Evaluations Ledger::since(std::size_t position) const {
  Evaluations news{outputs_, {}, {}, {}, {}, log_.size()};
  for (; position < log_.size(); ++position) {
    read(log_[position], news);
  }
  return news;
}

Evaluations Ledger::standing(bool with_repeats) const {
  Evaluations all{outputs_, {}, {}, failed_points(), failure_reasons(), log_.size()};
  std::vector<std::size_t> changes;
  for (const PointId id : known_) {
    changes.clear();
    for (std::size_t at = entries_[id].latest; at != kNoChange && log_[at].has_value;
         at = with_repeats ? log_[at].previous : kNoChange) {
      changes.push_back(at);
    }
    std::for_each(changes.rbegin(), changes.rend(), [&](std::size_t at) { read(log_[at], all); });
  }
  return all;
}

std::vector<std::string> Ledger::failure_reasons() const {
  std::vector<std::string> reasons;
  for (const PointId id : failed_) {
    if (status(id) == Status::Failed) {
      reasons.push_back(reasons_[entries_[id].reason]);
    }
  }
  return reasons;
}

}  // namespace annr::detail
