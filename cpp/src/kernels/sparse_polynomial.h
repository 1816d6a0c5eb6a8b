#pragma once

#include <memory>

#include "kernels/gaussian_process.h"
#include "kernels/polynomial_basis.h"

namespace annr::detail {

// A few Legendre terms, among thousands, that explain the values: sparse polynomial chaos (Blatman
// and Sudret, 2011). Terms are taken by orthogonal least squares from a pool that grows around
// those taken, and dropped again once later ones make them idle. The choice minimises the length of
// the description (Rissanen, 1978), so that no term is taken for its luck:
//
//   cost = -log p(values | terms) + sum over terms of (-log p(term) - log p(weight)).
struct SparsePolynomial {
  std::shared_ptr<const PolynomialBasis> basis;  // Null if no term pays.
  double cost = HUGE_VAL;                        // On the scale of GaussianProcess::cost().
};

// The search is cut short if it stays above `useful_cost`.
SparsePolynomial fit_sparse_polynomial(const Observations& observations,
                                       const Assumptions& assumptions, double useful_cost);

// The sum in that cost. A process with these terms as its trend must pay it too.
double cost_of_terms(const PolynomialBasis& basis, const Vector& weights, std::size_t dimension);

}  // namespace annr::detail
