#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "voronoi/search/search.h"

namespace annr::detail {

// One request for a point. Points are in working coordinates.
class Turn {
 public:
  Turn() = default;
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  virtual ~Turn() = default;

  // The known, failed and pending points so far.
  virtual std::size_t number() const = 0;
  virtual std::size_t pending_count() const = 0;

  virtual std::vector<double> pending_points() const = 0;
  virtual std::vector<double> failed_points() const = 0;

  // Takes the point as the answer, if it is new and passes the domain's test. `origin` is what the
  // search is to know of it; see VoronoiSearch::add.
  virtual bool offer(const double* point, const std::optional<VoronoiSearch::Origin>& origin) = 0;
};

// A source of points. A learner has a list of them, and gives each turn to one after another.
class Proposer {
 public:
  Proposer() = default;
  Proposer(const Proposer&) = delete;
  Proposer& operator=(const Proposer&) = delete;
  virtual ~Proposer() = default;

  // Whether the turn has taken one of its offers.
  virtual bool propose(Turn& turn) = 0;

  // The same for a turn that is to ignore the values, and spread the points evenly.
  virtual bool propose_blindly(Turn& /*turn*/) { return false; }
};

}  // namespace annr::detail
