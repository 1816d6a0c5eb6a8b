#pragma once

#include <cstddef>
#include <functional>
#include <unordered_map>
#include <vector>

#include "export/basis.h"
#include "export/box.h"
#include "export/effort.h"
#include "export/least_squares.h"
#include "export/polynomial.h"

namespace annr::detail::table {

// Values to fit. The error is the weighted mean of importance x |value - polynomial|.
struct Observed {
  explicit Observed(std::size_t dimension) : draws(dimension) {}

  void add(const double* u, double weight, double value, double importance) {
    draws.add(u, weight, value);
    importances.push_back(importance);
  }

  Draws draws;
  std::vector<double> importances;
};

// A sparse polynomial through many cheap values, by greedy least squares on a downward closed set
// of terms. Each round adds the neighbours of the set that explain
// most of the residual, and drops terms that explain less. A fifth of the values is held out, two
// rows at a time, to judge the rounds.
class Regression {
 public:
  // Gives about so many further values, or fewer if they are hard to come by.
  using Source = std::function<Observed(std::size_t count)>;

  // `first` is not empty.
  Regression(const Observed& first, const Box& box, Source more, Effort& effort);

  // Adds terms until the error is at most `aim`, there are `most_terms`, or more do not help.
  // While the error falls fast, it goes on to `wish`.
  void grow(double wish, double aim, std::size_t most_terms);

  // These describe the best round so far.
  double error() const { return best_.error; }
  Polynomial polynomial() const { return basis_.expand(best_.terms, best_.coefficients); }

  // Each axis's share of the highest terms, which says where a split would help.
  std::vector<double> roughness() const;

 private:
  struct Round {
    std::vector<Degrees> terms;  // By total degree.
    std::vector<double> coefficients;
    double error = 0;
  };
  using Terms = std::unordered_map<Degrees, double>;  // To the coefficients.

  void take(const Observed& observed);
  Terms current() const;
  void refit(const Terms& terms);
  Product product(const Degrees& degrees, std::size_t axis) const;
  LeastSquares problem() const;
  bool extend(std::size_t size);
  void trim(double aim);
  bool converges_fast() const;

  Observed fitted_;
  Observed held_out_;
  Basis basis_;
  Source more_;
  Effort& effort_;
  Round round_;
  Round best_;
  std::vector<double> history_;                      // The best error after each round.
  std::unordered_map<Degrees, std::size_t> places_;  // Of the round's terms.
  std::vector<double> weights_;                      // Of the last least squares, as is the next.
  std::vector<double> residuals_;
};

}  // namespace annr::detail::table
