#include "learner/ledger.h"

#include <algorithm>
#include <cstring>

#include "base/random.h"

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

}  // namespace annr::detail
