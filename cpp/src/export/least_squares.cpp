#include "export/least_squares.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/decompositions.h"
#include "numeric/matrix.h"

namespace annr::detail::table {
namespace {

// The values of 4,000 terms at so many points stay in the second-level cache.
constexpr std::size_t kBlock = 16;
using Lanes = Eigen::Array<double, kBlock, 1>;

constexpr double kMicrosecondsPerEntry = 5e-4;
constexpr std::size_t kFactorsPerAxis = Basis::kMaxDegree + 1;

// On a part of a box, or under uneven weights, the products are far from orthogonal. So many of the
// first are orthogonalised exactly, on about so many points.
constexpr std::size_t kExactTerms = 256;
constexpr std::size_t kExactRows = 3000;
constexpr double kRidge = 1e-13;

constexpr int kMaxIterations = 25;
constexpr double kLeastProgress = 0.004;  // Of the sum of squares, in one iteration.

std::size_t factor_of(const Product& product) {
  return product.axis * kFactorsPerAxis + static_cast<std::size_t>(product.degree);
}

// The block of `numbers` from `first` on, filled up with zeros.
Lanes load(const std::vector<double>& numbers, std::size_t first) {
  Lanes lanes = Lanes::Zero();
  std::copy_n(&numbers[first], std::min(kBlock, numbers.size() - first), lanes.data());
  return lanes;
}

void store(const Lanes& lanes, std::size_t first, std::vector<double>& numbers) {
  std::copy_n(lanes.data(), std::min(kBlock, numbers.size() - first), &numbers[first]);
}

Lanes combine(const std::vector<Lanes>& columns, const double* coefficients) {
  Lanes sum = Lanes::Zero();
  for (std::size_t k = 0; k < columns.size(); ++k) {
    sum += coefficients[k] * columns[k];
  }
  return sum;
}

void correlate(const std::vector<Lanes>& columns, const Lanes& with, Vector& sums) {
  for (std::size_t k = 0; k < columns.size(); ++k) {
    sums[as_index(k)] += (columns[k] * with).sum();
  }
}

}  // namespace

// Calls `visit(first, columns, factors)` with the values of the terms, and of each axis's
// polynomials, at one block of points after another.
template <class Visit>
void LeastSquares::for_each_block(const Draws& draws, const std::vector<Product>& candidates,
                                  const Visit& visit) const {
  std::vector<std::size_t> degrees(draws.dimension, 0);
  for (const auto* products : {&terms_, &candidates}) {
    for (const Product& product : *products) {
      degrees[product.axis] = std::max<std::size_t>(degrees[product.axis], product.degree);
    }
  }
  std::vector<Lanes> factors(draws.dimension * kFactorsPerAxis);
  std::vector<Lanes> columns(terms_.size());
  columns[0].setOnes();
  for (std::size_t first = 0; first < draws.size(); first += kBlock) {
    for (std::size_t axis = 0; axis < draws.dimension; ++axis) {
      const auto& [center, scale, shifts, norms] = basis_[axis];
      Lanes t;
      for (std::size_t lane = 0; lane < kBlock; ++lane) {
        const std::size_t row = std::min(first + lane, draws.size() - 1);
        t[as_index(lane)] = (draws.point(row)[axis] - center) * scale;
      }
      Lanes* p = &factors[axis * kFactorsPerAxis];
      p[0].setOnes();
      for (std::size_t k = 0; k < degrees[axis]; ++k) {
        p[k + 1] = (t - shifts[k]) * p[k];
        if (k > 0) {
          p[k + 1] -= norms[k - 1] * p[k - 1];
        }
        p[k + 1] *= 1 / norms[k];
      }
    }
    for (std::size_t k = 1; k < terms_.size(); ++k) {
      columns[k] = columns[terms_[k].term] * factors[factor_of(terms_[k])];
    }
    visit(first, columns, factors);
  }
  const std::size_t entries = terms_.size() + candidates.size() + 8 * draws.dimension;
  effort_.spend(kMicrosecondsPerEntry * static_cast<double>(draws.size() * entries));
}

// The inverse of the first terms' Gram matrix, and of the others' diagonal.
class LeastSquares::Preconditioner {
 public:
  Preconditioner(const LeastSquares& problem, const Draws& draws,
                 const std::vector<double>& weights, const Vector& diagonal)
      : scales_(diagonal.cwiseMax(1e-300).cwiseSqrt().cwiseInverse()) {
    // Light points are thinned out, and the ones that stay stand in for them.
    const double light = draws.size() > kExactRows ? 1.0 / kExactRows : 0;
    Draws kept(draws.dimension);
    double gathered = 0;
    for (std::size_t row = 0; row < draws.size(); ++row) {
      gathered += weights[row];
      if (gathered >= light) {
        kept.add(draws.point(row), std::exchange(gathered, 0));
      }
    }
    std::vector<Product> first_terms = problem.terms_;
    first_terms.resize(std::min(first_terms.size(), kExactTerms));
    const Index size = as_index(first_terms.size());
    Matrix design(as_index((kept.size() + kBlock - 1) / kBlock * kBlock), size);
    LeastSquares(problem.basis_, std::move(first_terms), problem.effort_)
        .for_each_block(kept, {}, [&](std::size_t first, const auto& columns, const auto&) {
          const Lanes roots = load(kept.weights, first).sqrt();
          for (Index k = 0; k < size; ++k) {
            design.col(k).segment<kBlock>(as_index(first)) =
                columns[as_size(k)] * roots * scales_[k];
          }
        });
    Matrix gram = kRidge * Matrix::Identity(size, size);
    gram.selfadjointView<Eigen::Lower>().rankUpdate(design.transpose());
    problem.effort_.spend(kMicrosecondsPerEntry / 8 * static_cast<double>(design.size() * size));
    inverse_ = inverse_factor(std::move(gram));
  }

  Vector operator()(const Vector& gradient) const {
    Vector step = gradient.cwiseProduct(scales_);
    const Vector whitened = inverse_ * step.head(inverse_.rows());
    step.head(inverse_.rows()) = inverse_.transpose() * whitened;
    return step.cwiseProduct(scales_);
  }

 private:
  Vector scales_;
  Matrix inverse_;
};

LeastSquares::LeastSquares(const Basis& basis, std::vector<Product> terms, Effort& effort)
    : basis_(basis), terms_(std::move(terms)), effort_(effort) {}

std::vector<double> LeastSquares::residuals(const Draws& draws,
                                            const std::vector<double>& coefficients) const {
  std::vector<double> residuals(draws.size());
  for_each_block(draws, {}, [&](std::size_t first, const auto& columns, const auto&) {
    store(load(draws.values, first) - combine(columns, coefficients.data()), first, residuals);
  });
  return residuals;
}

void LeastSquares::solve(const Draws& draws, const std::vector<double>& weights,
                         std::vector<double>& coefficients, std::vector<double>& residuals) const {
  const Index size = as_index(terms_.size());
  Vector gradient = Vector::Zero(size);
  Vector diagonal = Vector::Zero(size);
  double squares = 0;
  for_each_block(draws, {}, [&](std::size_t first, const auto& columns, const auto&) {
    const Lanes weight = load(weights, first);
    const Lanes residual = load(residuals, first);
    correlate(columns, weight * residual, gradient);
    squares += (weight * residual.square()).sum();
    for (Index k = 0; k < size; ++k) {
      diagonal[k] += (columns[as_size(k)].square() * weight).sum();
    }
  });
  const Preconditioner precondition(*this, draws, weights, diagonal);
  Vector direction = precondition(gradient);
  double slope = gradient.dot(direction);
  std::vector<double> change(draws.size());
  for (int iteration = 0; iteration < kMaxIterations && slope > 0; ++iteration) {
    Vector bend = Vector::Zero(size);
    double curvature = 0;
    for_each_block(draws, {}, [&](std::size_t first, const auto& columns, const auto&) {
      const Lanes along = combine(columns, direction.data());
      const Lanes weighted = load(weights, first) * along;
      store(along, first, change);
      correlate(columns, weighted, bend);
      curvature += (weighted * along).sum();
    });
    const double step = gradient.dot(direction) / curvature;
    if (!std::isfinite(step)) {
      break;
    }
    Vector::Map(coefficients.data(), size) += step * direction;
    const double earlier = std::exchange(squares, 0);
    for (std::size_t row = 0; row < draws.size(); ++row) {
      residuals[row] -= step * change[row];
      squares += weights[row] * residuals[row] * residuals[row];
    }
    if (earlier - squares <= kLeastProgress * earlier) {
      break;
    }
    gradient -= step * bend;
    const Vector steepest = precondition(gradient);
    const double last_slope = std::exchange(slope, gradient.dot(steepest));
    direction = steepest + slope / last_slope * direction;
  }
}

std::vector<double> LeastSquares::gains(const Draws& draws, const std::vector<double>& weights,
                                        const std::vector<double>& residuals,
                                        const std::vector<Product>& candidates) const {
  std::vector<double> gains(candidates.size(), 0.0);
  std::vector<double> squares(candidates.size(), 1e-300);
  for_each_block(
      draws, candidates, [&](std::size_t first, const auto& columns, const auto& factors) {
        const Lanes weight = load(weights, first);
        const Lanes pull = weight * load(residuals, first);
        for (std::size_t k = 0; k < candidates.size(); ++k) {
          const Lanes column = columns[candidates[k].term] * factors[factor_of(candidates[k])];
          gains[k] += (column * pull).sum();
          squares[k] += (column.square() * weight).sum();
        }
      });
  for (std::size_t k = 0; k < gains.size(); ++k) {
    gains[k] *= gains[k] / squares[k];
  }
  return gains;
}

}  // namespace annr::detail::table
