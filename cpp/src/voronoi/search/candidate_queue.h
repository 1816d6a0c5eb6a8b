#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "voronoi/rules/rule.h"

namespace annr::detail {

// A hole to query, or a reminder to explore a cell once scores have sunk to its own.
struct Candidate {
  Rating rating;
  double radius;        // Of the hole; 0 for a reminder.
  std::uint64_t found;  // When its cell was explored, on the sites' clock.
  PointId site;         // Whose cell it came from.
  PointId unchecked;    // The first site that has not been checked against the hole.
  bool placed = false;  // Its centre is its query; see Placement.

  bool is_reminder() const { return radius == 0; }
};

// Candidates by falling score, with their holes and vertices.
class CandidateQueue {
 public:
  using Slot = std::uint32_t;

  explicit CandidateQueue(std::size_t dimension) : dimension_(dimension) {}

  bool empty() const { return heap_.empty(); }
  std::size_t size() const { return heap_.size(); }
  Slot top() const { return heap_.front().slot; }
  double top_score() const { return heap_.front().score; }

  Candidate& candidate(Slot slot) { return candidates_[slot]; }
  const Candidate& candidate(Slot slot) const { return candidates_[slot]; }
  const double* centre(Slot slot) const { return &centres_[slot * dimension_]; }
  const PointId* vertices(Slot slot) const { return &vertices_[slot * (dimension_ + 1)]; }

  void move_centre(Slot slot, const double* centre) {
    std::copy_n(centre, dimension_, &centres_[slot * dimension_]);
  }

  // A reminder has neither centre nor vertices.
  void push(double score, const Candidate& candidate, const double* centre = nullptr,
            const PointId* vertices = nullptr) {
    if (free_.empty()) {
      centres_.resize((candidates_.size() + 1) * dimension_);
      vertices_.resize((candidates_.size() + 1) * (dimension_ + 1));
      candidates_.emplace_back();
      free_.push_back(static_cast<Slot>(candidates_.size() - 1));
    }
    const Slot slot = free_.back();
    free_.pop_back();
    candidates_[slot] = candidate;
    if (centre != nullptr) {
      std::copy_n(centre, dimension_, &centres_[slot * dimension_]);
      std::copy_n(vertices, dimension_ + 1, &vertices_[slot * (dimension_ + 1)]);
    }
    put_back(slot, score);
  }

  // Takes the top candidate out of the order. Its slot lasts until it is put back or released.
  Slot take() {
    const Slot slot = top();
    std::pop_heap(heap_.begin(), heap_.end());
    heap_.pop_back();
    return slot;
  }

  void put_back(Slot slot, double score) {
    Entry& entry = heap_.emplace_back();
    entry.score = score;
    entry.slot = slot;
    std::push_heap(heap_.begin(), heap_.end());
  }

  void release(Slot slot) { free_.push_back(slot); }

  // Gives each candidate the score that `score_of(slot)` returns, or drops it if that is negative.
  template <class ScoreOf>
  void rescore(ScoreOf score_of) {
    std::size_t kept = 0;
    for (const Entry entry : heap_) {
      const double score = score_of(entry.slot);
      if (score >= 0) {
        heap_[kept++] = {score, entry.slot};
      } else {
        release(entry.slot);
      }
    }
    heap_.resize(kept);
    std::make_heap(heap_.begin(), heap_.end());
  }

 private:
  struct Entry {
    double score;
    Slot slot;
    bool operator<(const Entry& other) const { return score < other.score; }
  };

  std::size_t dimension_;
  std::vector<Entry> heap_;
  std::vector<Candidate> candidates_;
  std::vector<double> centres_;
  std::vector<PointId> vertices_;
  std::vector<Slot> free_;
};

}  // namespace annr::detail
