#include "space/domain/quantile_table.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <utility>

#include "numeric/normal_quantile.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

constexpr double kQuartileScore = 0.6744897501960817;

// Slopes of the polynomial through so many nodes keep the cubics' fourth order.
constexpr std::size_t kStencil = 5;

// A cubic rises throughout if its slopes are between 0 and 3 of its chord's (Fritsch and Carlson,
// 1980). The margins keep the density finite.
constexpr double kLeastSlope = 0.05;
constexpr double kMostSlope = 2.5;

// In spreads, a normal distribution's range is 14, and its greatest density 0.4.
constexpr double kCompactRange = 15;
constexpr double kCompactDensity = 2;

// The first nodes: eight to a unit of score, out to 1.3e-12 in each tail.
constexpr double kFirstStep = 0.125;
constexpr std::size_t kStepsToEnd = 56;

// Up to here, quantiles that stop rising are a fault, unless the support ends there. Further out
// they are what inverting a rounded distribution function gives.
constexpr double kSoundScore = 4;

// A cell is halved until its middle is right within this score, or more in the tails, where
// probabilities have fewer digits. The limits stop that at a kink, a gap or noise.
constexpr double kScoreTolerance = 1e-8;
constexpr int kMostHalvings = 12;
constexpr std::size_t kMostNodes = 2048;

// Quantiles that differ by less are too coarsely rounded for a slope.
double least_gap(double value) {
  return 256 * std::numeric_limits<double>::epsilon() * std::abs(value) + 1e-290;
}

bool is_clearly_above(double upper, double lower) {
  return std::isfinite(upper - lower) && upper - lower > least_gap(upper);
}

bool is_rising(const std::vector<double>& numbers) {
  return std::isfinite(numbers.back() - numbers.front()) &&
         std::adjacent_find(numbers.begin(), numbers.end(),
                            [](double a, double b) { return !(a < b); }) == numbers.end();
}

std::size_t cell_of(const std::vector<double>& nodes, double x) {
  return static_cast<std::size_t>(std::upper_bound(nodes.begin() + 1, nodes.end() - 1, x) -
                                  nodes.begin() - 1);
}

double node_slope(const std::vector<double>& x, const std::vector<double>& y, std::size_t node) {
  const auto chord = [&](std::size_t other) { return (y[other] - y[node]) / (x[other] - x[node]); };
  const std::size_t first = std::min(node - std::min(node, kStencil / 2), x.size() - kStencil);
  double slope = 0;
  for (std::size_t i = first; i < first + kStencil; ++i) {
    double term = i == node ? 0 : chord(i);
    for (std::size_t j = first; j < first + kStencil; ++j) {
      term *= j == i || j == node ? 1 : (x[node] - x[j]) / (x[i] - x[j]);
    }
    slope += term;
  }
  const double flatter =
      std::min(chord(node > 0 ? node - 1 : 1), chord(node + 1 < x.size() ? node + 1 : node - 1));
  return slope > kLeastSlope * flatter ? std::min(slope, kMostSlope * flatter)
                                       : kLeastSlope * flatter;
}

using Nodes = std::map<double, double>;

QuantileTable table_of(const Nodes& nodes) {
  std::vector<double> scores;
  std::vector<double> quantiles;
  for (const auto& [score, quantile] : nodes) {
    scores.push_back(score);
    quantiles.push_back(quantile);
  }
  return {std::move(scores), std::move(quantiles)};
}

std::vector<double> checked_call(const QuantilesAtScores& quantiles_at,
                                 const std::vector<double>& scores) {
  std::vector<double> quantiles = quantiles_at(scores);
  if (quantiles.size() != scores.size()) {
    refuse("the quantile function must give one number for each probability");
  }
  return quantiles;
}

// From the median outwards, while the quantiles rise.
Nodes first_nodes(const QuantilesAtScores& quantiles_at) {
  std::vector<double> scores;
  for (std::size_t i = 0; i <= 2 * kStepsToEnd; ++i) {
    scores.push_back(kFirstStep * (static_cast<double>(i) - kStepsToEnd));
  }
  const std::vector<double> quantiles = checked_call(quantiles_at, scores);
  const double median = quantiles[kStepsToEnd];
  if (!std::isfinite(median)) {
    refuse("the distribution has no finite median: check its parameters");
  }
  Nodes nodes{{0, median}};
  for (const double sign : {-1.0, 1.0}) {
    double last = median;
    bool has_ended = false;
    for (std::size_t step = 1; step <= kStepsToEnd; ++step) {
      const std::size_t i = sign > 0 ? kStepsToEnd + step : kStepsToEnd - step;
      has_ended = has_ended || !is_clearly_above(sign * quantiles[i], sign * last);
      if (!has_ended) {
        last = nodes[scores[i]] = quantiles[i];
      } else if (std::abs(scores[i]) <= kSoundScore &&
                 !(std::abs(quantiles[i] - last) < 1e-6 * std::abs(last - median))) {
        refuse("the quantiles must be finite and rise with the probability, but go from ", last,
               " to ", quantiles[i], " at ", normal_cdf(scores[i]),
               ": the distribution must be continuous");
      }
    }
  }
  return nodes;
}

}  // namespace

// In the share t of a cell, as a share of the cell's rise.
struct QuantileTable::Cubic {
  double first;
  double second;
  double third;

  double value(double t) const { return t * (first + t * (second + t * third)); }
  double slope(double t) const { return first + t * (2 * second + t * 3 * third); }
};

QuantileTable::QuantileTable(std::vector<double> scores, std::vector<double> quantiles)
    : scores_(std::move(scores)), quantiles_(std::move(quantiles)) {
  if (scores_.size() != quantiles_.size() || scores_.size() < kStencil || !is_rising(scores_) ||
      !is_rising(quantiles_) || scores_.front() >= 0 || scores_.back() <= 0) {
    refuse("a distribution needs at least ", kStencil,
           " finite, rising quantiles around its median, and a score for each");
  }
  double densest = 0;
  for (std::size_t node = 0; node < scores_.size(); ++node) {
    slopes_.push_back(node_slope(scores_, quantiles_, node));
    densest = std::max(densest, std::exp(log_standard_normal(scores_[node])) / slopes_[node]);
  }
  spread_ = (value(kQuartileScore) - value(-kQuartileScore)) / (2 * kQuartileScore);
  is_compact_ = quantiles_.back() - quantiles_.front() <= kCompactRange * spread_ &&
                densest * spread_ <= kCompactDensity;
}

QuantileTable::Cubic QuantileTable::cubic(std::size_t cell) const {
  const double chord =
      (quantiles_[cell + 1] - quantiles_[cell]) / (scores_[cell + 1] - scores_[cell]);
  const double left = slopes_[cell] / chord;
  const double right = slopes_[cell + 1] / chord;
  return {left, 3 - 2 * left - right, left + right - 2};
}

double QuantileTable::value(double score) const {
  const std::size_t cell = cell_of(scores_, score);
  const double t = (score - scores_[cell]) / (scores_[cell + 1] - scores_[cell]);
  const double lower = quantiles_[cell];
  const double upper = quantiles_[cell + 1];
  return std::clamp(lower + (upper - lower) * cubic(cell).value(std::clamp(t, 0.0, 1.0)), lower,
                    upper);
}

double QuantileTable::slope(double score) const {
  const std::size_t cell = cell_of(scores_, score);
  const double width = scores_[cell + 1] - scores_[cell];
  const double t = std::clamp((score - scores_[cell]) / width, 0.0, 1.0);
  return (quantiles_[cell + 1] - quantiles_[cell]) / width * cubic(cell).slope(t);
}

// Newton's method, within a bracket.
double QuantileTable::score(double value) const {
  constexpr int kMostSteps = 50;
  constexpr double kLastStep = 1e-9;  // The next would be its square.
  const std::size_t cell = cell_of(quantiles_, value);
  const Cubic curve = cubic(cell);
  const double wanted =
      std::clamp((value - quantiles_[cell]) / (quantiles_[cell + 1] - quantiles_[cell]), 0.0, 1.0);
  double low = 0;
  double high = 1;
  double t = wanted;
  for (int step = 0; step < kMostSteps; ++step) {
    const double excess = curve.value(t) - wanted;
    (excess > 0 ? high : low) = t;
    const double change = excess / curve.slope(t);
    t -= change;
    if (!(std::abs(change) > kLastStep)) {
      break;
    }
    t = t > low && t < high ? t : (low + high) / 2;
  }
  return scores_[cell] + std::clamp(t, 0.0, 1.0) * (scores_[cell + 1] - scores_[cell]);
}

QuantileTable tabulate(const QuantilesAtScores& quantiles_at) {
  Nodes nodes = first_nodes(quantiles_at);
  Nodes tried;
  for (int halving = 0;; ++halving) {
    QuantileTable table = table_of(nodes);
    const std::vector<double>& scores = table.scores();
    const auto middle_of = [&](std::size_t cell) { return (scores[cell] + scores[cell + 1]) / 2; };
    std::vector<double> fresh;
    for (std::size_t cell = 0; cell + 1 < scores.size(); ++cell) {
      if (tried.count(middle_of(cell)) == 0) {
        fresh.push_back(middle_of(cell));
      }
    }
    if (halving == kMostHalvings || fresh.empty()) {
      return table;
    }
    const std::vector<double> found = checked_call(quantiles_at, fresh);
    for (std::size_t i = 0; i < fresh.size(); ++i) {
      tried[fresh[i]] = found[i];
    }
    // In order, so that the worst get the last nodes.
    std::multimap<double, double, std::greater<>> misses;
    for (std::size_t cell = 0; cell + 1 < scores.size(); ++cell) {
      const double middle = middle_of(cell);
      const double truth = tried[middle];
      const double miss = std::abs(table.value(middle) - truth) - least_gap(truth) / 16;
      const double excess = miss / table.slope(middle) / std::exp(middle * middle / 5);
      if (excess > kScoreTolerance && is_clearly_above(truth, table.quantiles()[cell]) &&
          is_clearly_above(table.quantiles()[cell + 1], truth)) {
        misses.emplace(excess, middle);
      }
    }
    for (auto miss = misses.begin(); miss != misses.end() && nodes.size() < kMostNodes; ++miss) {
      nodes[miss->second] = tried[miss->second];
    }
  }
}

}  // namespace annr::detail
