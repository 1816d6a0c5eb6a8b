#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "data/settings.h"
#include "numeric/random.h"
#include "numeric/workers.h"
#include "sampling/proposer.h"
#include "space/domain/frame.h"
#include "voronoi/search/search.h"

namespace annr::detail {

class Classifier;

// Chooses queries for labels and the smooth predictor: on the Classifier's borders, where their
// place is least certain and no site is near. Each halves the room that the border may be in.
class BorderPlanner final : public Proposer {
 public:
  BorderPlanner(const Settings& settings, const Frame& frame, VoronoiSearch& search,
                const Workers& workers);
  ~BorderPlanner() override;

  // Passes where the search is better: before there is a border, and among very many points.
  bool propose(Turn& turn) override;

 private:
  void refit();
  std::vector<double> starting_places(Random& random) const;
  void move_to_border(double* place) const;
  double expected_gain(const double* place) const;

  const Settings& settings_;
  const Frame& frame_;
  VoronoiSearch& search_;
  const Sites& sites_;
  const Workers& workers_;
  std::unique_ptr<const Classifier> classifier_;
  std::vector<PointId> fitted_sites_;  // In the classifier's order.
  std::uint64_t fitted_at_ = 0;        // On the sites' clock.
  std::vector<double> runners_up_;     // The last query's other places, the best first.
};

}  // namespace annr::detail
