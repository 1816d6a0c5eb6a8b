#include "models/error_shapes.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/fitting.h"
#include "space/embedding.h"
namespace annr::detail {
namespace {

// A process of fewer rows errs over longer distances, which is the safe side.
constexpr Index kMostConditioned = 160;

// So many outputs take turns to give the shapes.
constexpr std::size_t kMostShapingOutputs = 4;

// The share of the variance that is one error everywhere.
constexpr double kCommonShare = 0.3;

// What is left of the correlations after so many terms, or below this, is independent.
constexpr Index kMostTerms = 200;
constexpr double kLeftOver = 0.02;

// The identity if no process can be fitted.
Matrix posterior_correlations(const Context& context, const Samples& samples, std::size_t output,
                              const std::vector<double>& points) {
  const Embedding embedding(context.frame);
  const std::size_t count = points.size() / samples.dimension;
  const Index known = as_index(samples.size());
  std::vector<double> sites;
  std::vector<double> values;
  bool noisy = false;
  for (const Index spread : spread_rows(known, std::min(known, kMostConditioned))) {
    const std::size_t row = as_size(spread);
    if (std::isfinite(samples.value(row)[output])) {
      sites.insert(sites.end(), samples.point(row), samples.point(row) + samples.dimension);
      values.push_back(samples.value(row)[output]);
      noisy = noisy || !samples.is_exact(row, output);
    }
  }
  Matrix result = Matrix::Identity(as_index(count), as_index(count));
  const auto heights = Vector::Map(values.data(), as_index(values.size()));
  if (values.size() <= embedding.dimension() + 2 || heights.minCoeff() == heights.maxCoeff()) {
    return result;
  }
  const double half_range = heights.maxCoeff() / 2 - heights.minCoeff() / 2;
  const GaussianProcess process = fit_gaussian_process(
      {embedding.embed_all(sites.data(), values.size()), heights / half_range, {}, {}},
      {embedding.lower(), embedding.upper(), noisy}, context.workers);
  if (!std::isfinite(process.cost())) {
    return result;
  }
  const Posterior posterior = process.posterior(embedding.embed_all(points.data(), count));
  const Vector scales =
      posterior.variances.cwiseMax(std::numeric_limits<double>::min()).cwiseSqrt().cwiseInverse();
  result = scales.asDiagonal() * process.covariance(posterior) * scales.asDiagonal();
  return result.unaryExpr([](double x) { return std::isnan(x) ? 0 : std::clamp(x, -1.0, 1.0); });
}

// A pivoted Cholesky factorisation, applied as it is made. Rounding leaves the correlations of an
// accurate process indefinite, so no point gets more variance than it has left.
Matrix correlated_draws(const Matrix& correlations, Index shapes, Random& random) {
  const Index count = correlations.rows();
  Matrix draws = Matrix::Zero(count, shapes);
  Matrix factor(count, std::min(count, kMostTerms));
  Vector left = Vector::Ones(count);
  Index pivot = 0;
  for (Index term = 0; term < factor.cols() && left.maxCoeff(&pivot) > kLeftOver; ++term) {
    Vector column = correlations.col(pivot);
    for (Index earlier = 0; earlier < term; ++earlier) {
      column -= factor(pivot, earlier) * factor.col(earlier);
    }
    column[pivot] = left[pivot];
    const Vector most = left.cwiseSqrt();
    factor.col(term) = column = (column / most[pivot]).cwiseMin(most).cwiseMax(-most);
    left = (left - column.cwiseAbs2()).cwiseMax(0);
    for (auto draw : draws.colwise()) {
      draw += random.normal() * column;
    }
  }
  for (auto draw : draws.colwise()) {
    draw += left.unaryExpr([&](double variance) { return std::sqrt(variance) * random.normal(); });
  }
  return draws;
}

}  // namespace

Table error_shapes(const Context& context, const Samples& samples,
                   const std::vector<std::size_t>& outputs, const std::vector<double>& points,
                   Index shapes, Random& random) {
  Table result(as_index(points.size() / samples.dimension), shapes);
  const Index turns = as_index(std::min(outputs.size(), kMostShapingOutputs));
  for (Index turn = 0; turn < turns && result.rows() > 0; ++turn) {
    context.workers.poll();
    const std::size_t output = outputs[as_size(turn) * outputs.size() / as_size(turns)];
    const Index first = turn * shapes / turns;
    const Index own = (turn + 1) * shapes / turns - first;
    result.middleCols(first, own) =
        correlated_draws(posterior_correlations(context, samples, output, points), own, random);
  }
  for (auto shape : result.colwise()) {
    shape = std::sqrt(1 - kCommonShare) * shape.array() + std::sqrt(kCommonShare) * random.normal();
  }
  return result;
}

}  // namespace annr::detail
