#pragma once

// Weighted least squares in many products of a Basis, without storing their values. The products
// are nearly orthonormal, so conjugate gradients need few passes over the points.

#include <cstddef>
#include <vector>

#include "export/basis.h"
#include "export/box.h"
#include "export/effort.h"

namespace annr::detail::table {

// One of a list of terms, in which `axis` has degree 0, times that axis's polynomial of `degree`.
struct Product {
  std::size_t term;
  std::size_t axis;
  int degree;
};

class LeastSquares {
 public:
  // The first term is the constant, and each other one a product of an earlier one.
  LeastSquares(const Basis& basis, std::vector<Product> terms, Effort& effort);

  // The values less the sum of the terms.
  std::vector<double> residuals(const Draws& draws, const std::vector<double>& coefficients) const;

  // Improves the coefficients and keeps their residuals up to date. `weights` sum to 1, and replace
  // those of the draws.
  void solve(const Draws& draws, const std::vector<double>& weights,
             std::vector<double>& coefficients, std::vector<double>& residuals) const;

  // How far each candidate alone would lower the weighted sum of squares.
  std::vector<double> gains(const Draws& draws, const std::vector<double>& weights,
                            const std::vector<double>& residuals,
                            const std::vector<Product>& candidates) const;

 private:
  class Preconditioner;

  template <class Visit>
  void for_each_block(const Draws& draws, const std::vector<Product>& candidates,
                      const Visit& visit) const;

  const Basis& basis_;
  std::vector<Product> terms_;
  Effort& effort_;
};

}  // namespace annr::detail::table
