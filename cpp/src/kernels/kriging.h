#pragma once

#include <cstddef>
#include <vector>

#include "kernels/blocks.h"

namespace annr::detail {

// Ordinary kriging: the best linear prediction from noisy values with an unknown mean, given their
// variogram (the kernel's value at 0 minus the kernel). It works on differences from the first
// point, which takes the mean out and leaves a positive definite matrix K = L L'. Row 0 of that
// matrix is idle, so that rows and points keep the same numbers. Vectors are padded with zeros.
class Kriging {
 public:
  using Vector = std::vector<double>;

  // To be filled with the variogram between the points; factorise() uses it up.
  Triangle& variogram() { return factor_; }

  // `nuggets` are the variances of the values. Fails if rounding leaves K indefinite.
  bool factorise(const double* nuggets);

  // Adds a point, given its variogram to the others. Returns its row of L^-1, see inverse_rows();
  // or nothing, if it fails as factorise() may, which must then be called anew.
  Vector append(const double* variogram, double nugget);

  std::size_t size() const { return factor_.size(); }

  // The standard deviation of a point's value given those before it is one over this.
  double inverse_pivot(std::size_t row) const { return factor_(row, row); }

  // Minus the logarithm of the product of those from `first` on.
  double log_pivots(std::size_t first) const;

  // Each value's deviation from its prediction by those before it, times inverse_pivot().
  Vector whiten(const double* values) const;
  void whiten_rows(Blocks& values) const;

  // The weights of the kernel, which sum to 0.
  Vector weights(Vector whitened) const;

  // Rows whose dot products are the precision matrix P, for the points from block `first` on. A
  // point's held-out residual is its weight over its entry on P's diagonal (Dubrule, 1983).
  Blocks inverse_rows(std::size_t first) const;

  // Turns rows of the variogram between new places and the points into rows r, such that a place
  // has the mean values[0] + r . whitened. Returns each place's variogram to the first point, v.
  // Two places at variogram g have the covariance v + v' + first_nugget() - g - r . r'.
  Vector condition(Blocks& variograms) const;
  double first_nugget() const { return first_nugget_; }

 private:
  Triangle factor_;
  Vector to_first_;
  double first_nugget_ = 0;
};

// Of each row.
std::vector<double> squared_norms(const Blocks& rows);

}  // namespace annr::detail
