#pragma once

// The proposers that need no model.

#include "data/context.h"
#include "sampling/proposer.h"
#include "voronoi/search/population.h"
#include "voronoi/search/search.h"

namespace annr::detail {

// The best candidate of the Voronoi search: with Strategy::Paper, the paper's query.
class VoronoiProposer final : public Proposer {
 public:
  explicit VoronoiProposer(VoronoiSearch& search) : search_(search) {}

  bool propose(Turn& turn) override;

 private:
  VoronoiSearch& search_;
};

// Moves of differential evolution among the points that hold a density's mass.
class EvolutionProposer final : public Proposer {
 public:
  EvolutionProposer(const Context& context, const VoronoiSearch& search)
      : context_(context), search_(search), population_(search.sites(), context.workers) {}

  bool propose(Turn& turn) override;

 private:
  const Context& context_;
  const VoronoiSearch& search_;
  Population population_;
};

}  // namespace annr::detail
