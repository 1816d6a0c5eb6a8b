#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"
#include "models/predictors.h"
#include "numeric/random.h"
#include "space/domain/frame.h"
#include "voronoi/sites.h"

namespace annr::detail {

// Chooses points for the smooth model by the error that each is expected to remove. It works in
// rounds: the model judges many random places once, and the best are taken one by one.
class Planner {
 public:
  Planner(const Settings& settings, const Frame& frame, const Samples& samples, const Sites& sites,
          Predictors& predictors);
  Planner(const Planner&) = delete;
  Planner& operator=(const Planner&) = delete;
  ~Planner();

  // Writes a point in working coordinates, or leaves the turn to the Voronoi search, which is
  // better at filling room, and cheaper.
  bool propose(std::size_t pending, double* working);

  // The same for the first design, which needs no values. The point may be outside the domain.
  bool propose_first(double* working) const;

 private:
  struct Round;

  bool applies() const;

  bool is_over(const Round& round) const;
  std::unique_ptr<Round> plan();
  bool move_onto_jump(std::size_t output, double* working);
  std::vector<std::size_t> choose_outputs(Random& random);

  const Settings& settings_;
  const Frame& frame_;
  const Samples& samples_;
  const Sites& sites_;
  Predictors& predictors_;
  std::unique_ptr<Round> round_;
  std::vector<double> relative_errors_;  // Of each output, when it was last judged.
};

}  // namespace annr::detail
