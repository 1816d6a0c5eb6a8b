#include "kernels/sparse_polynomial.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>
#include <utility>
#include <vector>

#include "numeric/call_scope.h"

namespace annr::detail {
namespace {

// These bound the time, which goes as their product.
constexpr std::size_t kFirstCandidates = 700;
constexpr std::size_t kMostCandidates = 2000;
constexpr Index kMostTerms = 120;

// With more terms for each value, any values can be explained.
constexpr double kTermsPerValue = 0.6;

// Among many terms of one size, none pays until most are in. So the search goes on for so many
// terms, and this many more for each that has paid.
constexpr Index kPatience = 24;
constexpr double kPatiencePerTerm = 0.5;
constexpr int kPasses = 3;

// For each value. Later passes make up for less, unless they find an exact fit.
constexpr double kHopelessCost = 0.5;

// Of the values' spread: what is left below it is rounding.
constexpr double kExactShare = 1e-13;

// A candidate with less than this share of its square left repeats the terms taken.
constexpr double kLeastNewShare = 1e-9;

// The prior of a weight is uniform in its logarithm, over this many factors of e and both signs.
constexpr double kWeightRange = 2 * 10;
constexpr double kHalfLogTurn = 0.9189385332046727;

// Minus the logarithm of a term's prior: each factor names an axis, and lower degrees are likelier.
double term_cost(const Term& term, std::size_t dimension) {
  double cost = 0;
  for (std::size_t i = 0; i < term.size; ++i) {
    cost += std::log(static_cast<double>(dimension - i) / static_cast<double>(i + 1)) +
            std::log(term.factors[i].degree);
  }
  return cost;
}

double weight_cost(double weight) {
  return std::log(kWeightRange * std::abs(weight) + 1e-300) - kHalfLogTurn;
}

// The box of the points, or the given one on axes that they span.
PolynomialBasis box_of(const Table& points, const Assumptions& assumptions,
                       std::vector<Term> terms) {
  constexpr double kSpanned = 0.8;
  std::vector<double> lower = assumptions.lower;
  std::vector<double> upper = assumptions.upper;
  for (std::size_t axis = 0; axis < lower.size(); ++axis) {
    const double least = points.col(as_index(axis)).minCoeff();
    const double most = points.col(as_index(axis)).maxCoeff();
    if (most > least && most - least < kSpanned * (upper[axis] - lower[axis])) {
      lower[axis] = least;
      upper[axis] = most;
    }
  }
  return {std::move(lower), std::move(upper), std::move(terms)};
}

// The terms that may be taken, with their values at the points, scaled by the rows' weights.
class Candidates {
 public:
  Candidates(const Observations& observations, const Assumptions& assumptions,
             const Vector& row_weights)
      : row_weights_(row_weights), columns_(observations.size(), as_index(kMostCandidates)) {
    const PolynomialBasis box = box_of(observations.points, assumptions, {});
    for (Index axis = 0; axis < observations.points.cols(); ++axis) {
      const auto coordinates = observations.points.col(axis);
      const std::unordered_set<double> levels(coordinates.begin(), coordinates.end());
      // Beyond thrice the root of their number, a fit to even levels swings between them (Runge).
      const auto count = static_cast<int>(levels.size());
      const int degree = std::min({kMaxDegree, count - 1, static_cast<int>(3 * std::sqrt(count))});
      Table values(observations.size(), degree + 1);
      for (Index row = 0; row < values.rows(); ++row) {
        box.legendre(as_size(axis), coordinates[row], degree, &values(row, 0), nullptr);
      }
      by_axis_.emplace_back(values);
    }
    add_simplest();
  }

  Index size() const { return as_index(terms_.size()); }
  const Term& term(Index number) const { return terms_[as_size(number)]; }
  double cost(Index number) const { return costs_[as_size(number)]; }
  auto columns(Index first, Index count) const { return columns_.middleCols(first, count); }

  // Steps of two follow functions that are even or odd. Only axes that matter join a product.
  void add_around(Term term) {
    for (std::size_t i = 0; i < term.size; ++i) {
      if (std::find(active_.begin(), active_.end(), term.factors[i].axis) == active_.end()) {
        active_.push_back(term.factors[i].axis);
      }
    }
    for (const std::size_t axis : active_) {
      const int degree = term.degree(axis);
      for (const int step : {1, 2, -1, -2}) {
        if (degree > 0 || (term.size < Term::kMaxFactors && step > 0)) {
          add(term.with(axis, std::max(degree + step, 0)));
        }
      }
    }
  }

 private:
  void add(const Term& term) {
    const auto is_possible = [&](const Term::Factor& factor) {
      return factor.degree < by_axis_[factor.axis].cols();
    };
    if (term.size == 0 || terms_.size() == kMostCandidates ||
        !std::all_of(term.factors.begin(), term.factors.end(), is_possible) ||
        !keys_.insert(term.key()).second) {
      return;
    }
    auto column = columns_.col(size());
    column = row_weights_;
    for (std::size_t i = 0; i < term.size; ++i) {
      column.array() *= by_axis_[term.factors[i].axis].col(term.factors[i].degree).array();
    }
    terms_.push_back(term);
    costs_.push_back(term_cost(term, by_axis_.size()));
  }

  // Whole kinds of term, such as all x^2 y, from the smallest kind on, as far as they fit.
  void add_simplest() {
    const std::vector<std::vector<int>> kinds = {{1},    {2},    {3},    {4},      {1, 1},
                                                 {2, 1}, {1, 2}, {2, 2}, {1, 1, 1}};
    for (const std::vector<int>& degrees : kinds) {
      std::vector<Term> terms{Term{}};
      for (const int degree : degrees) {
        std::vector<Term> longer;
        for (const Term& term : terms) {
          const std::size_t first = term.size == 0 ? 0 : term.factors[term.size - 1].axis + 1U;
          for (std::size_t axis = first; axis < by_axis_.size(); ++axis) {
            longer.push_back(term.with(axis, degree));
          }
        }
        terms = std::move(longer);
      }
      if (terms_.size() + terms.size() > kFirstCandidates) {
        return;
      }
      std::for_each(terms.begin(), terms.end(), [&](const Term& term) { add(term); });
    }
  }

  const Vector& row_weights_;
  std::vector<Matrix> by_axis_;  // A column for each degree that the axis's levels can show.
  std::vector<std::size_t> active_;
  std::unordered_set<std::uint64_t> keys_;
  std::vector<Term> terms_;
  std::vector<double> costs_;
  Matrix columns_;
};

// The least-squares fit of the constant and some candidates, as Q and R.
class Regression {
 public:
  Regression(const Candidates& candidates, const Vector& values, const Vector& row_weights,
             Index most_terms, double noise)
      : candidates_(&candidates),
        basis_(values.size(), most_terms + 1),
        factor_(Matrix::Zero(most_terms + 1, most_terms + 1)),
        parts_(most_terms + 1),
        residual_(values.cwiseProduct(row_weights)) {
    append(row_weights);
    const double rounding = kExactShare * values.cwiseProduct(row_weights).norm();
    least_variance_ = std::max(rounding * rounding / freedom(), noise * noise);
  }

  const std::vector<Index>& taken() const { return taken_; }
  Index terms() const { return as_index(taken_.size()); }
  bool is_full() const { return columns_ == basis_.cols(); }
  auto basis() const { return basis_.leftCols(columns_); }
  const Vector& residual() const { return residual_; }
  double last_part() const { return parts_[columns_ - 1]; }
  double freedom() const { return static_cast<double>(residual_.size() - columns_); }
  double variance() const { return std::max(residual_.squaredNorm() / freedom(), least_variance_); }
  bool is_exact() const { return residual_.squaredNorm() <= freedom() * least_variance_; }

  void take(Index candidate) {
    append(candidates_->columns(candidate, 1));
    taken_.push_back(candidate);
  }

  double cost() const {
    const auto factor = factor_.topLeftCorner(columns_, columns_);
    Vector weights = parts_.head(columns_);
    const double deviation = std::sqrt(variance());
    double sum = freedom() * std::log(deviation) + residual_.squaredNorm() / variance() / 2;
    for (Index i = columns_; i-- > 0;) {
      weights[i] /= factor(i, i);
      weights.head(i) -= weights[i] * factor.col(i).head(i);
      sum += std::log(factor(i, i));
      if (i > 0) {
        sum += candidates_->cost(taken_[as_size(i - 1)]) +
               weight_cost(std::hypot(weights[i], deviation / factor(i, i)));
      }
    }
    return sum;
  }

  // The terms that stay if the idlest is dropped, again and again, down to the least cost.
  std::vector<Index> pruned() const {
    Matrix inverse = Matrix::Identity(columns_, columns_);
    for (Index i = columns_; i-- > 0;) {
      inverse.row(i) /= factor_(i, i);
      inverse.topRows(i) -= factor_.col(i).head(i).lazyProduct(inverse.row(i));
    }
    Vector weights = inverse * parts_.head(columns_);
    Matrix covariance = inverse.lazyProduct(inverse.transpose());
    double squares = std::max(residual_.squaredNorm(), freedom() * least_variance_);
    std::vector<Index> order = taken_;  // The first `left` are still in.
    std::vector<Index> places(taken_.size());
    std::iota(places.begin(), places.end(), 1);
    double change = 0;
    std::pair<double, std::size_t> best{0, order.size()};
    for (std::size_t left = order.size(); left > 0; --left) {
      const auto freedom = static_cast<double>(as_size(residual_.size()) - left);
      std::pair<double, std::size_t> idlest{HUGE_VAL, 0};
      for (std::size_t i = 0; i < left; ++i) {
        const double loss = std::pow(weights[places[i]], 2) / covariance(places[i], places[i]);
        const double saving =
            candidates_->cost(order[i]) + weight_cost(std::sqrt(1 + loss / squares * freedom));
        idlest = std::min(idlest, {freedom / 2 * std::log1p(loss / squares) - saving, i});
      }
      const Index place = places[idlest.second];
      const Vector column = covariance.col(place);
      squares += weights[place] * weights[place] / column[place];
      weights -= weights[place] / column[place] * column;
      covariance -= column.lazyProduct(column.transpose() / column[place]);
      std::swap(order[idlest.second], order[left - 1]);
      std::swap(places[idlest.second], places[left - 1]);
      change += idlest.first;
      best = std::min(best, {change, left - 1});
    }
    order.resize(best.second);
    return order;
  }

 private:
  void append(Vector column) {
    for (int pass = 0; pass < 2; ++pass) {  // Twice is enough for Gram and Schmidt's method.
      const Vector parts = basis().transpose() * column;
      column.noalias() -= basis() * parts;
      factor_.col(columns_).head(columns_) += parts;
    }
    factor_(columns_, columns_) = column.norm();
    basis_.col(columns_) = column.normalized();
    parts_[columns_] = basis_.col(columns_).dot(residual_);
    residual_ -= parts_[columns_] * basis_.col(columns_);
    ++columns_;
  }

  const Candidates* candidates_;
  Matrix basis_;
  Matrix factor_;
  Vector parts_;  // Of the values, along the basis.
  Vector residual_;
  Index columns_ = 0;
  std::vector<Index> taken_;
  double least_variance_ = 0;
};

// Adds the most useful term, one after another, until that has long stopped paying.
void grow(Regression& fit, Candidates& candidates) {
  Vector squares(as_index(kMostCandidates));   // Of each candidate's column,
  Vector rests(as_index(kMostCandidates));     // of what the fit leaves of it,
  Vector products(as_index(kMostCandidates));  // and its product with the residual.
  Index known = 0;
  std::pair<double, Index> best{fit.cost(), fit.terms()};
  const auto is_patient = [&] {
    return static_cast<double>(fit.terms() - best.second - kPatience) <
           kPatiencePerTerm * static_cast<double>(best.second);
  };
  while (!fit.is_full() && !fit.is_exact() && is_patient()) {
    CallScope::poll();
    for (; known < candidates.size(); ++known) {
      const auto column = candidates.columns(known, 1).col(0);
      squares[known] = column.squaredNorm();
      rests[known] = squares[known] - (fit.basis().transpose() * column).squaredNorm();
      products[known] = column.dot(fit.residual());
    }
    const double variance = fit.variance();
    std::pair<double, Index> choice{-HUGE_VAL, -1};
    for (Index i = 0; i < known; ++i) {
      if (rests[i] > kLeastNewShare * squares[i]) {
        const double gain = products[i] * products[i] / rests[i] / (2 * variance);
        choice = std::max(choice, {gain - candidates.cost(i), i});
      }
    }
    if (choice.second < 0) {
      return;
    }
    fit.take(choice.second);
    const Vector parts = candidates.columns(0, known).transpose() * fit.basis().col(fit.terms());
    rests.head(known) -= parts.cwiseAbs2();
    products.head(known) -= fit.last_part() * parts;
    rests[choice.second] = 0;
    candidates.add_around(candidates.term(choice.second));
    best = std::min(best, {fit.cost(), fit.terms()});
  }
}

}  // namespace

double cost_of_terms(const PolynomialBasis& basis, const Vector& weights, std::size_t dimension) {
  double sum = 0;
  for (std::size_t i = 0; i < basis.terms().size(); ++i) {
    sum += term_cost(basis.terms()[i], dimension) + weight_cost(weights[as_index(i)]);
  }
  return sum;
}

SparsePolynomial fit_sparse_polynomial(const Observations& observations,
                                       const Assumptions& assumptions, double useful_cost) {
  constexpr double kLeastNoiseShare = 1e-6;  // For exact values among noisy ones.
  const Index size = observations.size();
  const Vector row_weights =
      observations.noise_shares.size() == 0
          ? Vector::Ones(size).eval()
          : observations.noise_shares.cwiseMax(kLeastNoiseShare).cwiseSqrt().cwiseInverse().eval();
  const Index most_terms =
      std::min(kMostTerms, static_cast<Index>(kTermsPerValue * static_cast<double>(size - 1)));
  Candidates candidates(observations, assumptions, row_weights);
  const auto fit_to = [&](const std::vector<Index>& terms) {
    Regression fit(candidates, observations.values, row_weights, most_terms, assumptions.noise);
    std::for_each(terms.begin(), terms.end(), [&](Index term) { fit.take(term); });
    return fit;
  };
  const double weighing = -row_weights.array().log().sum();
  Regression best = fit_to({});
  for (int pass = 0; pass < kPasses && !best.is_exact(); ++pass) {
    Regression longer = best;
    grow(longer, candidates);
    Regression next = fit_to(longer.pruned());
    if (!(next.cost() < best.cost() - 1)) {
      break;
    }
    best = std::move(next);
    if (best.cost() + weighing > useful_cost + kHopelessCost * static_cast<double>(size)) {
      break;
    }
  }
  if (best.terms() == 0) {
    return {};
  }
  std::vector<Term> terms;
  for (const Index number : best.taken()) {
    terms.push_back(candidates.term(number));
  }
  return {
      std::make_shared<PolynomialBasis>(box_of(observations.points, assumptions, std::move(terms))),
      best.cost() + weighing};
}

}  // namespace annr::detail
