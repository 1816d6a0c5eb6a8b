#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "data/context.h"
#include "learner/ledger.h"
#include "learner/pool.h"
#include "learner/roundings.h"
#include "sampling/proposer.h"
#include "voronoi/search/search.h"

namespace annr::detail {

// Decides where each new point comes from: the corners, the initial design, the proposers, or
// exploration. It reads its place in a run from the ledger, so a restart needs only the points.
class Sampler {
 public:
  Sampler(const Context& context, const Ledger& ledger, const Roundings& roundings,
          VoronoiSearch& search, std::vector<std::unique_ptr<Proposer>> proposers);

  // Writes a point that the ledger does not have, in the user's coordinates, and returns what
  // the search knows of it. Throws DomainExhausted.
  std::optional<VoronoiSearch::Origin> next(double* point);

  // The same, from the rows of a pool.
  void next_among(Pool& pool, const Contrast& contrast, double* point);

  // Whether the point may still be asked for.
  bool is_new(const double* point) const;

  // Whether the next point precedes the search.
  bool in_design();

  // Lets withdrawn corners be asked again.
  void rewind() { next_corner_ = 0; }

 private:
  class Request;

  bool next_corner(double* point);
  bool accept(const double* working, double* point) const;
  bool explores() const;
  void draw(double* point);
  bool next_on_grid(double* point) const;
  std::size_t choose(Pool& pool, const Contrast& contrast, const double* target);

  const Settings& settings_;
  const Frame& frame_;
  const Ledger& ledger_;
  const Roundings& roundings_;
  VoronoiSearch& search_;
  std::vector<std::unique_ptr<Proposer>> proposers_;
  std::size_t corner_count_;
  std::size_t next_corner_ = 0;
  std::size_t corners_inside_ = 0;
  std::size_t uninformed_ = 0;  // Asked beyond the initial design before any result came.
};

}  // namespace annr::detail
