#pragma once

#include <cstddef>
#include <vector>

#include "numeric/random.h"
#include "numeric/workers.h"
#include "voronoi/sites.h"

namespace annr::detail {

// The sites that hold a density's mass, and differential-evolution moves among them (Storn and
// Price, 1997). Holes are round, so they creep along a thin ridge; these moves take its shape.
class Population {
 public:
  // The sites' heights must be logarithms.
  Population(const Sites& sites, const Workers& workers) : sites_(sites), workers_(workers) {}

  // Writes a member moved by part of the difference of two others, which may leave the domain.
  // Returns that member, or kNoPoint if there is no such move.
  PointId propose_move(Random& random, double* point);

 private:
  struct Member {
    PointId site;
    double depth;  // Of its logarithm below the highest.
  };

  std::vector<Member> known_sites() const;
  double temperature(std::vector<Member>& members) const;
  void select();
  PointId draw(Random& random) const;

  const Sites& sites_;
  const Workers& workers_;
  std::size_t next_selection_ = 0;  // The number of sites at which it is due.
  std::vector<Member> members_;
  std::vector<double> cumulative_weights_;
};

}  // namespace annr::detail
