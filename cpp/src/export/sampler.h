#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "export/box.h"
#include "export/chart.h"
#include "numeric/random.h"

namespace annr::detail::table {

// Importance sampling of the inputs' distribution within a box. A model has its narrow features
// where its points crowd, so some draws come from normal kernels on such landmarks.
class BoxSampler {
 public:
  using Filter = std::function<bool(const double* u)>;

  // A landmark's weight is its chance to carry a kernel. `crowding` is the kernels' share of draws.
  BoxSampler(const Chart& chart, const Box& box, const Draws& landmarks, double crowding,
             Random& random);

  // About `count` points of the domain that pass the filter, or fewer if those are rare. The mean
  // over all `tries` of weight x f estimates the integral of f; the whole domain has measure 1.
  Draws draw(std::size_t count, const Filter& filter = {}, std::size_t* tries = nullptr) const;

  // Points that random draws miss, and at which a polynomial goes astray first: the corners, and
  // the far tails of distributions. Their weights are against a typical draw's.
  Draws outskirts(std::size_t draws) const;

 private:
  struct Kernel {
    std::vector<double> center;
    std::vector<double> factor;  // The covariance's Cholesky factor, by rows.
    double log_peak;
  };

  void add_kernel(const Draws& shares, std::size_t row);
  std::vector<double> propose(std::size_t count) const;
  double density(const double* shares) const;

  const Chart& chart_;
  Box box_;
  Box shares_;  // The box in each axis's cumulative share, in which the distribution is uniform.
  double crowding_;
  Random& random_;
  bool thin_;  // The domain is so small a part of the box that it must draw the points itself.
  double volume_ = 1;
  std::vector<Kernel> kernels_;
};

}  // namespace annr::detail::table
