#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "data/samples.h"
#include "data/settings.h"
#include "learner/ledger.h"
#include "learner/pool.h"
#include "learner/roundings.h"
#include "models/predictors.h"
#include "numeric/workers.h"
#include "sampling/border_planner.h"
#include "sampling/density_planner.h"
#include "sampling/planner.h"
#include "space/domain/frame.h"
#include "voronoi/search/population.h"
#include "voronoi/search/search.h"

namespace annr::detail {

// Decides where each new point comes from: the corners, the initial design, the search, a density's
// population, or exploration. It reads its place in a run from the ledger, so a restart needs only
// the points.
class Sampler {
 public:
  Sampler(const Settings& settings, const Frame& frame, const Ledger& ledger,
          const Roundings& roundings, const Samples& samples, VoronoiSearch& search,
          Predictors& predictors, const Workers& workers);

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
  bool next_corner(double* point);
  bool accept(const double* working, double* point) const;
  bool explores() const;
  bool plan_for_posterior(double* point);
  bool evolve(double* point);
  void draw(double* point);
  bool next_on_grid(double* point) const;
  std::size_t choose(Pool& pool, const Contrast& contrast, const double* target);

  const Settings& settings_;
  const Frame& frame_;
  const Ledger& ledger_;
  const Roundings& roundings_;
  VoronoiSearch& search_;
  Population population_;
  BorderPlanner borders_;
  Planner planner_;
  PosteriorPlanner posterior_planner_;
  std::size_t corner_count_;
  std::size_t next_corner_ = 0;
  std::size_t corners_inside_ = 0;
  std::size_t uninformed_ = 0;  // Asked beyond the initial design before any result came.
};

}  // namespace annr::detail
