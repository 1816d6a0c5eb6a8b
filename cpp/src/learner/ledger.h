#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "learner/evaluations.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Every point that was asked or told, exactly as the user has it, and what became of it. A
// numbered log holds each value and failure as it came, for checkpoints to follow.
class Ledger {
 public:
  explicit Ledger(std::size_t dimension) : dimension_(dimension), table_(16, kNoPoint) {}

  // The ids given out, withdrawn ones included.
  std::size_t size() const { return entries_.size(); }
  std::size_t count(Status status) const { return counts_[static_cast<std::size_t>(status)]; }
  std::size_t live() const { return size() - count(Status::Withdrawn); }

  // kNoPoint if the point is not there, or was withdrawn.
  PointId find(const double* point) const;

  // Or else the first that differs only in the last digits, as a trip through text may leave it.
  PointId find_nearly(const double* point) const;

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

  const double* point(PointId id) const { return &points_[id * dimension_]; }
  const double* known_point(std::size_t row) const { return point(known_[row]); }

  // Logs a known point's value as it was told. `deviations` is null if it has none.
  void log_value(PointId id, const double* values, const double* deviations, std::size_t outputs);

  // Notes why a failed point failed, and logs that if it is news and not provisional.
  void log_failure(PointId id, const Cause& cause);

  // Whether the log has a value or a failure for the point.
  bool is_logged(PointId id) const { return entries_[id].latest != kNoChange; }

  std::size_t log_length() const { return log_.size(); }

  // The numbers to a value, forgotten ones included; 0 until there is one.
  std::size_t outputs() const { return outputs_; }

  // Withdraws known or failed points, and returns all that the log had of them.
  Evaluations drop(const std::vector<PointId>& ids);

  const Evaluations& forgotten() const { return forgotten_; }
  void add_forgotten(const Evaluations& rows);

  // Everything logged from `position` on; or from the start, if something was forgotten since.
  History since(std::size_t position) const;

  // What rebuilds the ledger: the failures, and each known point's values. Without repeats these
  // begin with its last exact one.
  Evaluations standing(bool with_repeats) const;

  // Why each of failed_points() failed.
  std::vector<std::string> failure_reasons() const;

  // The points that have ever failed, and those of them that did since the last value.
  std::size_t failures_ever() const { return failed_.size(); }
  std::size_t failures_in_a_row() const { return failed_.size() - failures_at_last_value_; }

  // What a file says of the run and the core has no use for, such as names; kept for saving.
  std::map<std::string, std::string> notes;

 private:
  static constexpr std::size_t kNoChange = static_cast<std::size_t>(-1);

  struct Entry {
    Status status = Status::Pending;
    std::uint32_t row = 0;
    std::size_t reason = 0;          // In reasons_.
    std::size_t latest = kNoChange;  // In log_.
  };

  struct Change {
    PointId point;  // kNoPoint where something was forgotten.
    bool has_value;
    bool has_deviations;   // They follow the values.
    std::size_t content;   // Where its values start in told_, or its place in reasons_.
    std::size_t previous;  // The point's change before this one.
  };

  void append(PointId id, bool has_value, bool has_deviations, std::size_t content);
  void start_over();
  void read(const Change& change, Evaluations& evaluations) const;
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

  std::vector<Change> log_;
  std::size_t outputs_ = 0;
  std::vector<double> told_;
  std::vector<std::string> reasons_{"the value is NaN or infinite"};
  std::size_t failures_at_last_value_ = 0;
  Evaluations forgotten_;
  std::size_t last_start_ = 0;  // What was read of the log before this position no longer holds.
};

}  // namespace annr::detail
