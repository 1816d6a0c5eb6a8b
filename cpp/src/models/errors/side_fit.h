#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "kernels/held_out.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Judges on which side of a jump or a border a point lies, by a spline that is 1 at its neighbours
// on one side and -1 at the others. A simplex alone cannot tell: the samples hug a border, and
// place it far better than their spacing suggests. Use one to a thread.
class SideFit {
 public:
  SideFit(const Samples& samples, const PointIndex& index);

  void look_at(const double* point);

  // The chance that the point is on the side of the samples whose ids `on_side` accepts.
  template <class OnSide>
  double chance(OnSide on_side) const {
    double lead = 0;
    for (std::size_t i = 0; i < weights_.size(); ++i) {
      lead += on_side(neighbours_[i].id) ? weights_[i] : -weights_[i];
    }
    return chance_at(lead);
  }

 private:
  static double chance_at(double lead);

  const Samples& samples_;
  const PointIndex& index_;
  HeldOutFit spline_;
  std::vector<Neighbour> neighbours_;
  std::vector<double> weights_;  // Of the neighbours; empty if the fit failed.
};

}  // namespace annr::detail
