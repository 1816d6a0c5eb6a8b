#pragma once

#include <cstddef>
#include <vector>

#include "goals/event.h"
#include "numeric/matrix.h"
#include "numeric/random.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Draws of the inputs that land in an event, and where it is in doubt, however rare it is.
//
// It is importance sampling from a mixture of round normal distributions in the inputs' normal
// scores. Each starts at a most probable point of the event (Hasofer and Lind, 1974; Rackwitz and
// Fiessler, 1978) and is adapted by population Monte Carlo (Cappé et al., 2008). A share of plain
// draws bounds the weights.
class EventSampler {
 public:
  struct Effort {
    std::size_t draws;  // In each round.
    int rounds;
  };

  // Those outside the domain are left out.
  struct Draws {
    std::vector<double> points;
    Table scores;
    std::vector<double> weights;  // Their sum over any set estimates its probability, unbiased.
    std::vector<double> values;
    std::vector<double> deviations;  // Empty unless asked for.

    std::size_t size() const { return weights.size(); }
  };

  // It takes the event or its negation, whichever is rarer. `hints` are working points, any of
  // which may lie in a part of the event that is too small to be drawn.
  EventSampler(const Frame& frame, Response response, const Event& event,
               const std::vector<double>& hints, Effort effort, Random& random);

  const Event& event() const { return event_; }

  // Evenly spread, and independent of those of other calls.
  Draws draw(std::size_t count, bool with_deviations, Random& random) const;

  // At given normal scores, in the domain or not. The weights are 0.
  Draws evaluate(const Table& scores, bool with_deviations) const;

  // The normal scores around which the event, or the doubt, has a notable part.
  std::vector<Vector> modes() const;

 private:
  struct Component {
    Vector mean;
    double spread;
    double share;
  };

  void draw_inputs(std::size_t count, Random& random, double* scores) const;
  void keep_inside(Draws& draws) const;
  void respond(Draws& draws, bool with_deviations) const;
  Table responsibilities(const Table& scores) const;
  double log_chance(const Draws& draws, std::size_t row) const;

  bool descend(Vector& scores) const;
  void seed(const std::vector<Draws>& candidates);
  void adapt(const Draws& draws);

  const Frame& frame_;
  Response response_;
  Event event_;
  Index dimension_;
  double log_domain_share_;         // Of the bounding box's probability.
  std::vector<double> inside_;      // A point of the domain.
  std::vector<Component> mixture_;  // The first stands for the inputs themselves.
};

}  // namespace annr::detail
