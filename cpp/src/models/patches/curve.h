#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "numeric/workers.h"

namespace annr::detail::local {

// The local model of exact values on a line, where the order of the samples allows far better than
// patches. Each interval gets a polynomial or a rational function through the samples beside it.
// Its stencil grows to the smoother side (Harten et al., 1987), and so stays clear of jumps and
// cusps, for as long as successive orders agree better.
class Curve {
 public:
  struct Knot {
    double place;
    double value;
  };

  // The function between two neighbouring knots, or beyond the first or last.
  struct Span {
    float error = 0;  // As its held-out knots suggest.

    std::uint16_t leftward = 0;  // Bit k: the stencil's knot k lies to the left.
    std::uint8_t knots = 0;      // 0 until it is fitted.
    bool rational = false;
    double watched_from = -HUGE_VAL;  // A new knot between these may change it.
    double watched_to = HUGE_VAL;
  };

  // It predicts on [lower, upper], and follows its tangent beyond.
  Curve(double lower, double upper) : lower_(lower), upper_(upper), spans_(1) {}

  // A knot at the place of an earlier one is left out.
  void add(std::vector<Knot> knots, const Workers& workers);

  // All below need a knot. `slope` may be null.
  double value(double place, double* slope) const;

  // The expected absolute error.
  double error(double place) const;

  // The distance to the nearest knot.
  double clearance(double place) const;

 private:
  class Stencil;
  class Interpolant;
  struct Trace;
  struct Candidate {
    Span span;
    double error = HUGE_VAL;
    double bend = 0;  // Its distance from the straight line.
  };

  Candidate grow(std::size_t span, bool rational, Span& watched) const;
  double nearest_inside(double place) const;
  std::size_t span_at(double place) const;
  Span fit(std::size_t span) const;
  Interpolant interpolant(std::size_t span) const;
  double disagreement(std::size_t span) const;
  double hidden_step(std::size_t span) const;

  double lower_;
  double upper_;
  std::vector<Knot> knots_;  // In order.
  std::vector<Span> spans_;  // Span i ends at knot i.
};

}  // namespace annr::detail::local
