#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "data/context.h"
#include "goals/goal.h"
#include "models/model.h"
#include "numeric/random.h"
#include "sampling/proposer.h"
#include "space/embedding.h"

namespace annr::detail {

class Surfaces;

// Chooses points for the smooth model by the cost, under a Goal, that each is expected to remove.
// It works in rounds: the model judges many places once, and the best are taken one by one.
class Planner final : public Proposer {
 public:
  // `model` gives a SmoothModel of the samples as they are.
  Planner(const Context& context, const Samples& samples, const VoronoiSearch& search,
          std::function<const Model&()> model, std::function<std::unique_ptr<const Goal>()> goal);
  ~Planner() override;

  // It may leave the turn to the Voronoi search, which is better at filling room, and cheaper.
  bool propose(Turn& turn) override;
  bool propose_blindly(Turn& turn) override;

 private:
  struct Round;

  const Surfaces& surfaces() const;
  bool is_over(const Round& round) const;
  std::unique_ptr<Round> plan();
  bool take_best(double* working);
  bool move_onto_jump(std::size_t output, double* working) const;
  std::vector<std::size_t> choose_outputs(const Goal& goal, Random& random);

  const Settings& settings_;
  const Frame& frame_;
  const Samples& samples_;
  const VoronoiSearch& search_;
  const Sites& sites_;
  std::function<const Model&()> model_;
  std::function<std::unique_ptr<const Goal>()> goal_;
  Embedding embedding_;
  std::unique_ptr<Round> round_;
  std::vector<double> relative_errors_;  // Of each output, when it was last judged.
};

}  // namespace annr::detail
