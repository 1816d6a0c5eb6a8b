#include "learner/ledger.h"

#include <algorithm>
#include <cmath>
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

PointId Ledger::find_nearly(const double* point) const {
  constexpr double kTolerance = 1e-11;  // Spreadsheets keep 15 digits, and many programs print 12.
  const auto is_near = [](double a, double b) {
    return std::abs(a - b) <= kTolerance * std::abs(a);
  };
  PointId found = find(point);
  for (PointId id = 0; id < size() && found == kNoPoint; ++id) {
    if (status(id) != Status::Withdrawn &&
        std::equal(point, point + dimension_, this->point(id), is_near)) {
      found = id;
    }
  }
  return found;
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

void Ledger::append(PointId id, bool has_value, bool has_deviations, std::size_t content) {
  log_.push_back({id, has_value, has_deviations, content, entries_[id].latest});
  entries_[id].latest = log_.size() - 1;
}

void Ledger::log_value(PointId id, const double* values, const double* deviations,
                       std::size_t outputs) {
  const std::size_t start = told_.size();
  outputs_ = outputs;
  told_.insert(told_.end(), values, values + outputs);
  if (deviations != nullptr) {
    told_.insert(told_.end(), deviations, deviations + outputs);
  }
  append(id, true, deviations != nullptr, start);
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
    append(id, false, false, entry.reason);
  }
}

void Ledger::read(const Change& change, Evaluations& evaluations) const {
  if (change.has_value) {
    const double* values = &told_[change.content];
    evaluations.add_value(point(change.point), dimension_, values,
                          change.has_deviations ? values + outputs_ : nullptr);
  } else {
    evaluations.add_failure(point(change.point), dimension_, reasons_[change.content]);
  }
}

void Ledger::start_over() {
  log_.push_back({kNoPoint, false, false, 0, kNoChange});
  last_start_ = log_.size();
}

Evaluations Ledger::drop(const std::vector<PointId>& ids) {
  Evaluations dropped{outputs_};
  for (const PointId id : ids) {
    if (status(id) != Status::Withdrawn) {
      for (std::size_t at = entries_[id].latest; at != kNoChange; at = log_[at].previous) {
        read(log_[at], dropped);
      }
      set_status(id, Status::Withdrawn);
    }
  }
  const auto is_gone = [&](PointId id) { return status(id) != Status::Known; };
  known_.erase(std::remove_if(known_.begin(), known_.end(), is_gone), known_.end());
  for (std::size_t row = 0; row < known_.size(); ++row) {
    entries_[known_[row]].row = static_cast<std::uint32_t>(row);
  }
  start_over();
  return dropped;
}

void Ledger::add_forgotten(const Evaluations& rows) {
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    outputs_ = forgotten_.outputs = rows.outputs;
    forgotten_.add_value(&rows.points[row * dimension_], dimension_, &rows.values[row * outputs_],
                         rows.deviations_of(row));
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    forgotten_.add_failure(&rows.failed[row * dimension_], dimension_, rows.reasons[row]);
  }
  if (rows.size() > 0) {
    start_over();
  }
}

History Ledger::since(std::size_t position) const {
  const bool starts_over = position < last_start_;
  History news{{outputs_}, starts_over ? forgotten_ : Evaluations(), log_.size(), starts_over};
  for (std::size_t at = starts_over ? 0 : position; at < log_.size(); ++at) {
    if (log_[at].point != kNoPoint && status(log_[at].point) != Status::Withdrawn) {
      read(log_[at], news.told);
    }
  }
  return news;
}

Evaluations Ledger::standing(bool with_repeats) const {
  Evaluations all{outputs_, {}, {}, failed_points(), failure_reasons()};
  std::vector<std::size_t> changes;
  for (const PointId id : known_) {
    changes.clear();
    for (std::size_t at = entries_[id].latest; at != kNoChange && log_[at].has_value;
         at = with_repeats || log_[at].has_deviations ? log_[at].previous : kNoChange) {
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
