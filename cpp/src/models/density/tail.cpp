#include "models/density/tail.h"

#include <algorithm>
#include <utility>

#include "numeric/decompositions.h"

namespace annr::detail {
namespace {

// Cauchy's distribution in one dimension has the heaviest tail that has a finite mass to spare.
constexpr double kHeaviest = 1;

// The slope grows by at most e to this power over the fitted depths. Beyond that only the highest
// points would have weight, and any tail would fit.
constexpr double kMostBend = 20;

// The misfit has several valleys. A ladder of weights, down to a fortieth, finds the deepest.
constexpr int kRungs = 10;
constexpr double kRungRatio = 1.5;

// Steps of the golden-section search there, which leave the weight right to five digits: a peak
// that is predicted from far down its tail multiplies the error by a thousand.
constexpr int kSections = 24;
constexpr double kGoldenShare = 0.6180339887498949;

// Any peak that is not quite Gaussian gains a little; only halving the squares is worth a fit.
constexpr double kWorthwhile = 0.5;

// The squared residuals of a linear fit, in units of depth.
double misfit(const Matrix& basis, const Vector& depths, Tail tail) {
  Matrix terms(basis.rows(), basis.cols() + 1);
  Vector values(basis.rows());
  for (Index row = 0; row < basis.rows(); ++row) {
    const double stretched = tail.stretch(depths[row]);
    const double weight = 1 / tail.slope(stretched);
    terms.row(row) << weight * basis.row(row), weight;
    values[row] = weight * stretched;
  }
  Matrix normal(terms.cols(), terms.cols());
  normal.triangularView<Eigen::Lower>() = terms.transpose().lazyProduct(terms);
  const Vector weights = solve_semidefinite(normal, terms.transpose().lazyProduct(values));
  return (values - terms.lazyProduct(weights)).squaredNorm();
}

// The weights on either side of the ladder's best.
std::pair<double, double> bracket(const Matrix& basis, const Vector& depths) {
  const double heaviest = std::min(kHeaviest, kMostBend / depths.maxCoeff());
  std::pair<double, double> ends{0, heaviest};
  double least = HUGE_VAL;
  double weight = heaviest;
  for (int rung = 1; rung <= kRungs; ++rung) {
    if (const double squares = misfit(basis, depths, {weight}); squares < least) {
      least = squares;
      ends = {rung == kRungs ? 0 : weight / kRungRatio, std::min(weight * kRungRatio, heaviest)};
    }
    weight /= kRungRatio;
  }
  return ends;
}

}  // namespace

Tail fit_tail(const Matrix& basis, const Vector& depths) {
  auto [outer, inner] = bracket(basis, depths);  // `outer` is the end farther from `best`.
  double best = outer + kGoldenShare * (inner - outer);
  double least = misfit(basis, depths, {best});
  for (int section = 0; section < kSections; ++section) {
    const double trial = outer + kGoldenShare * (best - outer);
    if (const double squares = misfit(basis, depths, {trial}); squares < least) {
      inner = best;
      best = trial;
      least = squares;
    } else {
      outer = inner;
      inner = trial;
    }
  }
  return {least < kWorthwhile * misfit(basis, depths, {}) ? best : 0};
}

}  // namespace annr::detail
