#include "kernels/polynomial_basis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// The orthonormal polynomials obey x p(k) = b(k + 1) p(k + 1) + b(k) p(k - 1).
std::array<double, kMaxDegree + 1> recurrence_weights() {
  std::array<double, kMaxDegree + 1> weights{};
  for (int k = 1; k <= kMaxDegree; ++k) {
    weights[static_cast<std::size_t>(k)] = k / std::sqrt(4.0 * k * k - 1);
  }
  return weights;
}

}  // namespace

int Term::degree(std::size_t axis) const {
  for (std::size_t i = 0; i < size; ++i) {
    if (factors[i].axis == axis) {
      return factors[i].degree;
    }
  }
  return 0;
}

Term Term::with(std::size_t axis, int degree) const {
  Term result;
  for (std::size_t i = 0; i < size && factors[i].axis < axis; ++i) {
    result.factors[result.size++] = factors[i];
  }
  if (degree > 0) {
    result.factors.at(result.size++) = {static_cast<std::uint8_t>(axis),
                                        static_cast<std::uint8_t>(degree)};
  }
  for (std::size_t i = 0; i < size; ++i) {
    if (factors[i].axis > axis) {
      result.factors.at(result.size++) = factors[i];
    }
  }
  return result;
}

std::uint64_t Term::key() const {
  std::uint64_t key = 0;
  for (const Factor& factor : factors) {
    key = key << 16U | std::uint64_t{factor.axis} << 8U | factor.degree;
  }
  return key;
}

PolynomialBasis::PolynomialBasis(std::vector<double> lower, std::vector<double> upper,
                                 std::vector<Term> terms)
    : lower_(std::move(lower)),
      upper_(std::move(upper)),
      terms_(std::move(terms)),
      degrees_(lower_.size()) {
  for (const Term& term : terms_) {
    for (const Term::Factor& factor : term.factors) {
      degrees_[factor.axis] = std::max<int>(degrees_[factor.axis], factor.degree);
    }
  }
}

void PolynomialBasis::legendre(std::size_t axis, double x, int degree, double* values,
                               double* slopes) const {
  static const Powers b = recurrence_weights();
  const double rate = 2 / (upper_[axis] - lower_[axis]);
  const double t = (x - lower_[axis]) * rate - 1;
  values[0] = 1;
  for (std::size_t k = 0; k < static_cast<std::size_t>(degree); ++k) {
    values[k + 1] = (t * values[k] - (k > 0 ? b[k] * values[k - 1] : 0)) / b[k + 1];
  }
  if (slopes == nullptr) {
    return;
  }
  slopes[0] = 0;
  for (std::size_t k = 0; k < static_cast<std::size_t>(degree); ++k) {
    slopes[k + 1] =
        (rate * values[k] + t * slopes[k] - (k > 0 ? b[k] * slopes[k - 1] : 0)) / b[k + 1];
  }
}

Matrix PolynomialBasis::columns(const Table& points) const {
  Matrix result = Matrix::Ones(points.rows(), as_index(terms_.size()));
  std::vector<Powers> values(degrees_.size());
  for (Index row = 0; row < points.rows(); ++row) {
    for (std::size_t axis = 0; axis < degrees_.size(); ++axis) {
      legendre(axis, points(row, as_index(axis)), degrees_[axis], values[axis].data(), nullptr);
    }
    for (std::size_t term = 0; term < terms_.size(); ++term) {
      for (const Term::Factor& factor : terms_[term].factors) {
        result(row, as_index(term)) *= values[factor.axis][factor.degree];
      }
    }
  }
  return result;
}

double PolynomialBasis::sum(const double* point, const Vector& weights, double* gradient) const {
  std::array<Powers, kMaxDimension> values;
  std::array<Powers, kMaxDimension> slopes;
  for (std::size_t axis = 0; axis < degrees_.size(); ++axis) {
    legendre(axis, point[axis], degrees_[axis], values[axis].data(),
             gradient != nullptr ? slopes[axis].data() : nullptr);
  }
  double total = 0;
  for (std::size_t number = 0; number < terms_.size(); ++number) {
    const Term& term = terms_[number];
    // The product, with the derivative in place of one factor, or of none.
    const auto product = [&](std::size_t differentiated) {
      double result = weights[as_index(number)];
      for (std::size_t i = 0; i < term.size; ++i) {
        const Term::Factor& factor = term.factors[i];
        result *= (i == differentiated ? slopes : values)[factor.axis][factor.degree];
      }
      return result;
    };
    total += product(term.size);
    for (std::size_t i = 0; gradient != nullptr && i < term.size; ++i) {
      gradient[term.factors[i].axis] += product(i);
    }
  }
  return total;
}

}  // namespace annr::detail
