#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <set>
#include <vector>

#include "check.h"
#include "kernels/sparse_polynomial.h"
#include "numeric/random.h"

namespace {

using namespace annr::detail;

Assumptions cube(std::size_t dimension) {
  return {std::vector<double>(dimension, -1), std::vector<double>(dimension, 1)};
}

Table points_in_cube(Index count, Index dimension) {
  Random random(static_cast<std::uint64_t>(count));
  return Table::Zero(count, dimension).unaryExpr([&](double) { return 2 * random.uniform() - 1; });
}

std::shared_ptr<const PolynomialBasis> three_terms() {
  const Term bent = Term{}.with(1, 2);
  return std::make_shared<PolynomialBasis>(cube(2).lower, cube(2).upper,
                                           std::vector{Term{}.with(0, 3), bent, bent.with(0, 1)});
}

}  // namespace

TEST_CASE("the basis has Legendre's closed forms, and their derivatives") {
  const Table points = points_in_cube(5, 2);
  const Matrix columns = three_terms()->columns(points);
  const Vector weights = Vector::LinSpaced(3, 1, 3);
  for (Index row = 0; row < points.rows(); ++row) {
    const double x = points(row, 0);
    const double y = points(row, 1);
    const double bent = std::sqrt(5.0) * (3 * y * y - 1) / 2;
    CHECK_NEAR(columns(row, 0), std::sqrt(7.0) * (5 * x * x * x - 3 * x) / 2, 1e-13);
    CHECK_NEAR(columns(row, 1), bent, 1e-13);
    CHECK_NEAR(columns(row, 2), std::sqrt(3.0) * x * bent, 1e-13);
    double gradient[2] = {0, 0};
    CHECK_NEAR(three_terms()->sum(&points(row, 0), weights, gradient),
               columns.row(row).dot(weights), 1e-12);
    CHECK_NEAR(gradient[0], std::sqrt(7.0) * (15 * x * x - 3) / 2 + 3 * std::sqrt(3.0) * bent,
               1e-12);
    CHECK_NEAR(gradient[1], std::sqrt(5.0) * 3 * y * (2 + 3 * std::sqrt(3.0) * x), 1e-12);
  }
}

TEST_CASE("the search finds exactly the terms of a sparse polynomial") {
  const Assumptions box = cube(10);
  const std::vector terms{Term{}.with(2, 1).with(7, 1), Term{}.with(4, 3), Term{}.with(4, 5),
                          Term{}.with(0, 2).with(9, 1), Term{}.with(1, 1).with(5, 1).with(8, 1)};
  const Table points = points_in_cube(60, 10);
  const Vector values =
      PolynomialBasis(box.lower, box.upper, terms).columns(points) * Vector::LinSpaced(5, 2, 0.5);
  const SparsePolynomial found = fit_sparse_polynomial({points, values, {}, {}}, box, HUGE_VAL);
  const auto keys = [](const std::vector<Term>& list) {
    std::set<std::uint64_t> result;
    for (const Term& term : list) {
      result.insert(term.key());
    }
    return result;
  };
  CHECK(found.basis != nullptr);
  CHECK(keys(found.basis->terms()) == keys(terms));
}

TEST_CASE("the search takes hardly a term for its luck among values without a pattern") {
  std::size_t terms = 0;
  for (Index size = 40; size < 50; ++size) {
    Random random(static_cast<std::uint64_t>(100 + size));
    const Vector values = Vector::Zero(size).unaryExpr([&](double) { return random.normal(); });
    const SparsePolynomial found =
        fit_sparse_polynomial({points_in_cube(size, 8), values, {}, {}}, cube(8), HUGE_VAL);
    terms += found.basis ? found.basis->terms().size() : 0;
  }
  CHECK(terms <= 3);
}

TEST_CASE("a process with its own basis equals one that is given the basis's columns") {
  const Hyperparameters settings{{{0.5, -2, 0.4, 0}, {-1, -1, 0.9, 0}}, -7, {}};
  const Table points = points_in_cube(30, 2);
  const Table places = points_in_cube(9, 2);
  const Vector values = (3 * points.col(0) + points.col(1).cwiseAbs2()).array().sin();
  Assumptions with_basis = cube(2);
  with_basis.basis = three_terms();
  GaussianProcess own({points.topRows(20), values.head(20), {}, {}}, with_basis, settings);
  own.append({points.bottomRows(10), values.tail(10), {}, {}});
  const GaussianProcess given({points, values, {}, three_terms()->columns(points)}, cube(2),
                              settings);
  const Matrix columns = three_terms()->columns(places);
  const Posterior posterior = own.posterior(places);
  const Vector variances = given.posterior(places, columns).variances;
  for (Index row = 0; row < places.rows(); ++row) {
    const double mean = given.mean(&places(row, 0)) + columns.row(row).dot(given.trend_weights());
    CHECK_NEAR(own.mean(&places(row, 0)), mean, 1e-9);
    CHECK_NEAR(own.rough_means(posterior)[row], mean, 1e-7);
    CHECK_NEAR(posterior.variances[row] / variances[row], 1, 1e-6);
  }
}
