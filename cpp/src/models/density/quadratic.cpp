#include "models/density/quadratic.h"

namespace annr::detail {
namespace {

// The points beyond one for each term are what shows that a quadratic is wrong.
constexpr double kPointsPerTerm = 1.25;
constexpr Index kSparePoints = 4;

// A full quadratic in 26 dimensions. The cost of a fit grows with the square of the terms.
constexpr Index kMaxTerms = 380;

}  // namespace

Quadratic::Quadratic(Index dimension, Index points) : dimension_(dimension) {
  for (const Form form : {Form::Round, Form::Diagonal, Form::Full}) {
    if (points >= points_needed(form) && terms(form) <= kMaxTerms) {
      form_ = form;
    }
  }
}

Index Quadratic::terms(Form form) const {
  switch (form) {
    case Form::Constant:
      return 0;
    case Form::Round:
      return dimension_ + 1;
    case Form::Diagonal:
      return 2 * dimension_;
    case Form::Full:
      break;
  }
  return dimension_ * (dimension_ + 3) / 2;
}

Index Quadratic::points_needed(Form form) const {
  return static_cast<Index>(kPointsPerTerm * static_cast<double>(terms(form))) + kSparePoints;
}

template <class Visit>
void Quadratic::for_each_product(const Visit& visit) const {
  Index term = dimension_;
  for (Index i = 0; i < dimension_; ++i) {
    for (Index j = is_full() ? 0 : i; j <= i; ++j) {
      visit(term, i, j);
      term += form_ == Form::Round ? 0 : 1;
    }
  }
}

Matrix Quadratic::basis(const Table& points) const {
  Matrix basis = Matrix::Zero(points.rows(), terms());
  if (form_ != Form::Constant) {
    basis.leftCols(dimension_) = points;
    for_each_product([&](Index term, Index i, Index j) {
      basis.col(term) += basis.col(i).cwiseProduct(basis.col(j));
    });
  }
  return basis;
}

double Quadratic::sum(const Vector& weights, const double* point, double* gradient) const {
  if (form_ == Form::Constant) {
    return 0;
  }
  double sum = weights.head(dimension_).dot(Vector::Map(point, dimension_));
  for_each_product(
      [&](Index term, Index i, Index j) { sum += weights[term] * point[i] * point[j]; });
  if (gradient != nullptr) {
    Vector::Map(gradient, dimension_) += weights.head(dimension_);
    for_each_product([&](Index term, Index i, Index j) {
      gradient[i] += weights[term] * point[j];
      gradient[j] += weights[term] * point[i];
    });
  }
  return sum;
}

}  // namespace annr::detail
