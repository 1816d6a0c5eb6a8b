#include "export/polynomial.h"

#include <algorithm>

#include "numeric/dimension.h"

namespace annr::detail::table {

Polynomial Polynomial::constant(std::size_t dimension, double value) {
  return {std::vector(dimension, 0.0), std::vector(dimension, 0.0), {{0, 0, value}}};
}

double Polynomial::operator()(const double* u, double* gradient) const {
  const std::size_t dimension = center.size();
  const std::size_t size = terms.size();
  Coordinates t;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    t[axis] = (u[axis] - center[axis]) * scale[axis];
  }
  thread_local std::vector<double> scratch;
  scratch.resize(std::max(scratch.size(), 2 * size));
  double* monomials = scratch.data();
  double sum = terms[0].coefficient;
  monomials[0] = 1;
  for (std::size_t k = 1; k < size; ++k) {
    monomials[k] = monomials[terms[k].parent] * t[terms[k].axis];
    sum += terms[k].coefficient * monomials[k];
  }
  if (gradient == nullptr) {
    return sum;
  }
  double* adjoints = monomials + size;
  std::fill_n(adjoints, size, 0.0);
  std::fill_n(gradient, dimension, 0.0);
  for (std::size_t k = size - 1; k > 0; --k) {
    const auto [parent, axis, coefficient] = terms[k];
    const double adjoint = adjoints[k] + coefficient;
    adjoints[parent] += adjoint * t[axis];
    gradient[axis] += adjoint * monomials[parent] * scale[axis];
  }
  return sum;
}

}  // namespace annr::detail::table
