#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voronoi/sites.h"

namespace annr::detail {

// Every point that was asked or told, exactly as the user has it, and what became of it.
class Ledger {
 public:
  explicit Ledger(std::size_t dimension) : dimension_(dimension), table_(16, kNoPoint) {}

  // The ids given out, withdrawn ones included.
  std::size_t size() const { return entries_.size(); }
  std::size_t count(Status status) const { return counts_[static_cast<std::size_t>(status)]; }
  std::size_t live() const { return size() - count(Status::Withdrawn); }

  // kNoPoint if the point is not there, or was withdrawn.
  PointId find(const double* point) const;

  // Adds a pending point that find() does not know.
  PointId add(const double* point);

  Status status(PointId id) const { return entries_[id].status; }
  void set_status(PointId id, Status status);

  // A known point's place among the known ones.
  std::size_t row(PointId id) const { return entries_[id].row; }

  // Known and failed points in the order in which they became so, pending ones as asked.
  std::vector<double> known_points() const;
  std::vector<double> failed_points() const;
  std::vector<double> pending_points() const;

 private:
  struct Entry {
    Status status = Status::Pending;
    std::uint32_t row = 0;
  };

  const double* point(PointId id) const { return &points_[id * dimension_]; }
  std::size_t slot_of(const double* point) const;
  std::vector<double> points_with(Status status, const std::vector<PointId>& ids) const;

  std::size_t dimension_;
  std::vector<double> points_;
  std::vector<Entry> entries_;
  std::vector<PointId> table_;  // Open addressing; equal points share the slot of the latest.
  std::array<std::size_t, 4> counts_{};
  std::vector<PointId> known_;
  std::vector<PointId> failed_;   // Also those that have a value by now.
  std::vector<PointId> pending_;  // Also some that are settled by now.
};

}  // namespace annr::detail
