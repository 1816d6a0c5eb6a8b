#include "export/regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <unordered_set>
#include <utility>

namespace annr::detail::table {
namespace {

constexpr std::size_t kFolds = 5;
constexpr int kMaxTotalDegree = 24;  // Beyond it, sums of monomials lose too many digits.

// Choosing among many candidates takes more values than fitting the chosen ones does.
constexpr std::size_t kValuesPerTerm = 10;
constexpr std::size_t kLeastValuesPerTerm = 3;

constexpr double kGrowth = 1.5;  // Of the terms, in one round.
constexpr int kPatience = 3;     // Rounds in a row that may fail to lower the error to this share:
constexpr double kProgress = 0.85;
constexpr double kFastFall = 0.4;  // In two rounds.

// Residuals beyond this many times the mean count by their size, not their square (Huber, 1964),
// so that a few points from beyond a jump do not bend the fit.
constexpr double kOutlier = 6;

// Up to so many terms, the search looks two steps beyond the set: an even function has no odd term
// that would lead to the next even one.
constexpr std::size_t kFarSightedTerms = 400;

Draws weighed_for_squares(const Observed& observed) {
  Draws draws = observed.draws;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    draws.weights[row] *= observed.importances[row] * observed.importances[row];
  }
  return draws;
}

double mean_error(const Observed& observed, const std::vector<double>& residuals) {
  double sum = 0;
  for (std::size_t row = 0; row < residuals.size(); ++row) {
    sum += observed.draws.weights[row] * observed.importances[row] * std::abs(residuals[row]);
  }
  return sum / observed.draws.total_weight();
}

// How many of the terms one degree above or below this one are in the set, and how many are not.
template <class Set>
std::pair<int, int> neighbours(Degrees degrees, int step, const Set& set) {
  std::pair<int, int> counts;
  for (char& degree : degrees) {
    if (degree + step >= 0) {
      degree = static_cast<char>(degree + step);
      ++(set.count(degrees) > 0 ? counts.first : counts.second);
      degree = static_cast<char>(degree - step);
    }
  }
  return counts;
}

template <class Set>
bool is_highest(const Degrees& degrees, const Set& set) {
  return total_degree(degrees) > 0 && neighbours(degrees, 1, set).first == 0;
}

void insert_with_lower(Degrees degrees, std::unordered_map<Degrees, double>& terms) {
  if (!terms.emplace(degrees, 0.0).second) {
    return;
  }
  for (char& degree : degrees) {
    if (degree > 0) {
      --degree;
      insert_with_lower(degrees, terms);
      ++degree;
    }
  }
}

std::vector<std::size_t> descending(const std::vector<double>& numbers) {
  std::vector<std::size_t> order(numbers.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return numbers[a] > numbers[b]; });
  return order;
}

}  // namespace

Regression::Regression(const Observed& first, const Box& box, Source more, Effort& effort)
    : fitted_(box.dimension()),
      held_out_(box.dimension()),
      basis_(weighed_for_squares(first), box),
      more_(std::move(more)),
      effort_(effort) {
  take(first);
  const Degrees constant(box.dimension(), '\0');
  Terms terms{{constant, first.draws.values[0]}};
  best_.error = HUGE_VAL;
  refit(terms);
  best_ = round_;
  if (best_.error == 0 || fitted_.draws.size() <= box.dimension()) {
    return;
  }
  terms = current();
  for (std::size_t axis = 0; axis < box.dimension(); ++axis) {
    Degrees linear = constant;
    linear[axis] = static_cast<char>(std::min(1, basis_.max_degree(axis)));
    terms.emplace(linear, 0.0);
  }
  refit(terms);
}

void Regression::take(const Observed& observed) {
  const Draws& draws = observed.draws;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    (row / 2 % kFolds == kFolds - 1 ? held_out_ : fitted_)
        .add(draws.point(row), draws.weights[row], draws.values[row], observed.importances[row]);
  }
}

Regression::Terms Regression::current() const {
  Terms terms;
  for (std::size_t k = 0; k < round_.terms.size(); ++k) {
    terms.emplace(round_.terms[k], round_.coefficients[k]);
  }
  return terms;
}

Product Regression::product(const Degrees& degrees, std::size_t axis) const {
  Degrees rest = degrees;
  rest[axis] = 0;
  return {places_.at(rest), axis, static_cast<unsigned char>(degrees[axis])};
}

LeastSquares Regression::problem() const {
  std::vector<Product> products;
  products.reserve(round_.terms.size());
  for (const Degrees& term : round_.terms) {
    products.push_back(product(term, last_axis(term)));
  }
  return {basis_, std::move(products), effort_};
}

void Regression::refit(const Terms& terms) {
  std::vector<std::tuple<int, Degrees, double>> sorted;
  for (const auto& [term, coefficient] : terms) {
    sorted.emplace_back(total_degree(term), term, coefficient);
  }
  std::sort(sorted.begin(), sorted.end());
  round_ = {};
  places_.clear();
  for (const auto& [degree, term, coefficient] : sorted) {
    places_.emplace(term, places_.size());
    round_.terms.push_back(term);
    round_.coefficients.push_back(coefficient);
  }
  const LeastSquares squares = problem();
  residuals_ = squares.residuals(fitted_.draws, round_.coefficients);
  const double outlier = kOutlier * mean_error(fitted_, residuals_);
  weights_ = weighed_for_squares(fitted_).weights;
  for (std::size_t row = 0; row < weights_.size(); ++row) {
    const double size = fitted_.importances[row] * std::abs(residuals_[row]);
    weights_[row] *= size > outlier ? outlier / size : 1;
  }
  const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  for (double& weight : weights_) {
    weight /= total;
  }
  squares.solve(fitted_.draws, weights_, round_.coefficients, residuals_);
  round_.error = mean_error(fitted_, residuals_);
  if (held_out_.draws.size() > 0) {
    const auto unseen = squares.residuals(held_out_.draws, round_.coefficients);
    round_.error = std::max(round_.error, mean_error(held_out_, unseen));
  }
  if (round_.error < best_.error) {
    best_ = round_;
  }
}

bool Regression::extend(std::size_t size) {
  const std::size_t old_size = round_.terms.size();
  const int reach = old_size < kFarSightedTerms ? 2 : 1;
  std::vector<Degrees> candidates;
  std::vector<Product> products;
  std::vector<double> prices;  // The terms that each would bring along, itself included.
  std::unordered_set<Degrees> seen;
  for (const Degrees& term : round_.terms) {
    for (std::size_t axis = 0; axis < term.size(); ++axis) {
      Degrees next = term;
      for (int step = 0; step < reach && ++next[axis] <= basis_.max_degree(axis); ++step) {
        if (places_.count(next) > 0 || total_degree(next) > kMaxTotalDegree) {
          break;
        }
        const int missing = neighbours(next, -1, places_).second;
        if (missing <= reach && seen.insert(next).second) {
          candidates.push_back(next);
          products.push_back(product(next, axis));
          prices.push_back(1 + missing);
        }
      }
    }
  }
  if (candidates.empty()) {
    return false;
  }
  std::vector<double> gains = problem().gains(fitted_.draws, weights_, residuals_, products);
  for (std::size_t k = 0; k < gains.size(); ++k) {
    gains[k] = std::isfinite(gains[k]) ? gains[k] / prices[k] : 0;
  }
  const std::vector<std::size_t> order = descending(gains);
  const double bar = gains[order[std::min(size - old_size, order.size()) - 1]];
  Terms terms = current();
  for (std::size_t k = old_size - 1; total_degree(round_.terms[k]) > 1; --k) {
    if (round_.coefficients[k] * round_.coefficients[k] < bar / 2 &&
        is_highest(round_.terms[k], terms)) {
      terms.erase(round_.terms[k]);
    }
  }
  for (std::size_t k = 0; k < order.size() && terms.size() < size; ++k) {
    insert_with_lower(candidates[order[k]], terms);
  }
  refit(terms);
  return true;
}

// Drops the smallest terms while the error has room for them.
void Regression::trim(double aim) {
  const Round whole = round_ = best_;
  Terms terms = current();
  double squares = 0;
  for (std::size_t row = 0; row < weights_.size(); ++row) {
    squares += weights_[row] * residuals_[row] * residuals_[row];
  }
  const double ratio = aim / whole.error;
  double room = whole.error > 0 ? 0.8 * squares * (ratio * ratio - 1) : 0;
  std::vector<double> smallness;
  smallness.reserve(whole.coefficients.size());
  for (const double coefficient : whole.coefficients) {
    smallness.push_back(-coefficient * coefficient);
  }
  const std::vector<std::size_t> order = descending(smallness);
  for (std::size_t size = 0; size != terms.size();) {
    size = terms.size();
    double share = room / 2;  // Leaves some for the terms that this sweep lays bare.
    for (const std::size_t k : order) {
      if (-smallness[k] <= share && terms.count(whole.terms[k]) > 0 &&
          is_highest(whole.terms[k], terms)) {
        terms.erase(whole.terms[k]);
        share += smallness[k];
        room += smallness[k];
      }
    }
  }
  refit(terms);
  best_ = round_.error <= aim ? round_ : whole;
}

bool Regression::converges_fast() const {
  return history_.size() < 3 || history_.back() < kFastFall * history_[history_.size() - 3];
}

void Regression::grow(double wish, double aim, std::size_t most_terms) {
  const auto satisfied = [&] { return best_.error <= (converges_fast() ? wish : aim); };
  if (satisfied()) {
    return;
  }
  double mark = best_.error;
  for (int idle = 0; idle < kPatience && !satisfied();) {
    const std::size_t old_size = round_.terms.size();
    const auto grown = static_cast<std::size_t>(kGrowth * static_cast<double>(old_size));
    std::size_t size = std::min(most_terms, std::max(grown, old_size + 4));
    const std::size_t count = fitted_.draws.size() + held_out_.draws.size();
    if (more_ && count < kValuesPerTerm * size) {
      take(more_(kValuesPerTerm * size - count));
      best_.error = HUGE_VAL;  // Errors on other points do not compare.
      refit(current());
    }
    size = std::min(size, fitted_.draws.size() / kLeastValuesPerTerm);
    if (size <= old_size || !extend(size)) {
      break;
    }
    history_.push_back(best_.error);
    const bool progressed = best_.error < kProgress * mark;
    idle = progressed ? 0 : idle + 1;
    mark = progressed ? best_.error : mark;
  }
  if (best_.error <= wish) {
    trim(wish);
  }
}

std::vector<double> Regression::roughness() const {
  std::vector<double> shares(fitted_.draws.dimension, 0.0);
  for (std::size_t k = 0; k < round_.terms.size(); ++k) {
    const Degrees& term = round_.terms[k];
    if (total_degree(term) > 1 && is_highest(term, places_)) {
      for (std::size_t axis = 0; axis < term.size(); ++axis) {
        shares[axis] += std::abs(round_.coefficients[k]) * term[axis] * term[axis];
      }
    }
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) {
    share = total > 0 ? share / total : 0;
  }
  return shares;
}

}  // namespace annr::detail::table
