#include "export/jump.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "export/regression.h"
#include "export/zero_set.h"
#include "numeric/dimension.h"

namespace annr::detail::table {
namespace {

// Over so many halvings a smooth difference shrinks 16 times, and a jump keeps this share.
constexpr int kTestSteps = 4;
constexpr double kKeptShare = 0.6;
constexpr int kFirstSteps = 12;
constexpr int kMaxSteps = 44;

constexpr std::size_t kTrialPairs = 6;
constexpr std::size_t kPartners = 3;  // For each point with a large residual.
constexpr int kMaxRounds = 7;
constexpr double kLeastFound = 0.5;  // The share of a surface at which there must be a jump.
constexpr double kWidestBracket = 0.25;

// The surface is fitted to signed distances, from this far on. Closer pairs would make the least
// squares singular.
constexpr double kLeastOffset = 1e-5;

// A draw on the wrong side of the surface asks to be this far on the right one.
constexpr double kRightSide = 0.04;

// A segment from + s * step, of length 1 for each unit of s, with a jump between two values of s.
struct Bracket {
  std::vector<double> from;
  std::vector<double> step;
  double low;
  double high;
  double low_value = 0;
  double high_value = 0;

  double middle() const { return (low + high) / 2; }

  void append(double s, std::vector<double>& points) const {
    for (std::size_t axis = 0; axis < from.size(); ++axis) {
      points.push_back(from[axis] + s * step[axis]);
    }
  }

  std::vector<double> at(double s) const {
    std::vector<double> point;
    append(s, point);
    return point;
  }
};

class JumpFinder {
 public:
  JumpFinder(const Target& target, const JumpSearch& search)
      : target_(target),
        search_(search),
        dimension_(search.box.dimension()),
        widths_(target.chart.continuous_widths(search.box)),
        jump_{{}, kWidestBracket / 2, 0, {}, Draws(dimension_), Draws(dimension_)} {}

  std::optional<Jump> find();

 private:
  // What rises across the jump.
  double level(double value) const {
    if (target_.labels()) {
      return value == search_.smooth.terms[0].coefficient ? 1 : 0;
    }
    return target_.scale.encode(value);
  }

  // A class's whole border has corners, so a surface parts it from one other class only: the first
  // that it was found to meet. Other classes are left to further cuts.
  bool takes_part(double value) const {
    return !target_.labels() || crossings_.empty() || level(value) > 0 ||
           value == crossings_[0].low_value;
  }

  // Where the draws should lie, by the present surface and by their values.
  struct Sides {
    std::vector<double> distances;  // Signed; 0 for a draw that takes no part.
    double wrong = 0;               // The share that is far on the wrong side.
  };

  std::optional<double> threshold() const;
  Sides judge_sides() const;
  double length(const double* a, const double* b) const;
  std::vector<Bracket> suspects() const;
  std::vector<Bracket> along_normals(std::size_t count, double reach) const;
  struct Outcome {
    std::size_t tried = 0;
    std::size_t found = 0;
  };
  Outcome bisect(std::vector<Bracket> brackets, int steps);
  void fit(double aim, std::size_t most_terms, const Sides& sides);

  const Target& target_;
  const JumpSearch& search_;
  std::size_t dimension_;
  std::vector<double> widths_;
  std::vector<Bracket> crossings_;
  Jump jump_;
};

// A level that tells the sides apart, if the jump leaves a gap in the values.
std::optional<double> JumpFinder::threshold() const {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  for (const Bracket& crossing : crossings_) {
    low = std::max(low, level(crossing.low_value));
    high = std::min(high, level(crossing.high_value));
  }
  const double middle = (low + high) / 2;
  const std::vector<double>& values = search_.draws.values;
  const bool gap = low < high && std::none_of(
                                     values.begin(), values.end(),
                                     [&](double value) {
                                       return std::abs(level(value) - middle) < (high - low) / 4;
                                     });
  return gap ? std::optional(middle) : std::nullopt;
}

double JumpFinder::length(const double* a, const double* b) const {
  double squared = 0;
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    const double offset = a[axis] == b[axis] ? 0 : (a[axis] - b[axis]) / widths_[axis];
    squared += offset * offset;
  }
  return std::sqrt(squared);
}

std::vector<Bracket> JumpFinder::suspects() const {
  const Draws& draws = search_.draws;
  std::vector<double> residuals;
  std::vector<std::pair<double, std::size_t>> worst;
  const double mean_weight = draws.total_weight() / static_cast<double>(draws.size());
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double fitted = search_.smooth(draws.point(row));
    residuals.push_back(level(draws.values[row]) - (target_.labels() ? 1 : fitted));
    const double loss = target_.loss(draws.values[row], target_.scale.decode(fitted));
    if (loss > search_.least_cost && draws.weights[row] > 0.01 * mean_weight) {
      worst.emplace_back(-loss, row);
    }
  }
  std::sort(worst.begin(), worst.end());
  worst.resize(std::min(worst.size(), 4 + dimension_ * (dimension_ + 2)));
  std::vector<std::vector<Bracket>> by_rank(kPartners);
  for (const auto& [loss, row] : worst) {
    std::vector<std::pair<double, std::size_t>> partners;
    for (std::size_t other = 0; other < draws.size(); ++other) {
      const double gap = (residuals[row] - residuals[other]) / residuals[row];
      const double distance = gap > 0.5 ? length(draws.point(row), draws.point(other)) : 0;
      if (distance > 0 && std::isfinite(distance)) {
        partners.emplace_back(distance / std::min(gap, 2.0), other);
      }
    }
    const std::size_t count = std::min(kPartners, partners.size());
    std::partial_sort(partners.begin(), partners.begin() + static_cast<std::ptrdiff_t>(count),
                      partners.end());
    for (std::size_t rank = 0; rank < count; ++rank) {
      const std::size_t other = partners[rank].second;
      const auto [low, high] = residuals[row] < 0 ? std::pair(row, other) : std::pair(other, row);
      const double* from = draws.point(low);
      Bracket bracket{{from, from + dimension_}, {}, 0, length(from, draws.point(high))};
      for (std::size_t axis = 0; axis < dimension_; ++axis) {
        bracket.step.push_back((draws.point(high)[axis] - from[axis]) / bracket.high);
      }
      by_rank[rank].push_back(std::move(bracket));
    }
  }
  std::vector<Bracket> brackets;
  for (const auto& ranked : by_rank) {
    brackets.insert(brackets.end(), ranked.begin(), ranked.end());
  }
  return brackets;
}

std::vector<Bracket> JumpFinder::along_normals(std::size_t count, double reach) const {
  const ZeroSet zeros(jump_.surface, widths_);
  const Draws& draws = search_.draws;
  std::vector<Bracket> brackets;
  for (std::size_t tries = 0; brackets.size() < count && tries < 10 * count; ++tries) {
    // Between a draw and a known crossing, to reach both the surface's ends and a small piece.
    const double* drawn = draws.point(target_.random.below(draws.size()));
    const Bracket& known = crossings_[target_.random.below(crossings_.size())];
    Bracket bracket{known.at(known.middle()), std::vector(dimension_, 0.0), -reach, reach};
    const double share = std::min(1.0, 2 * target_.random.uniform());
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      double& u = bracket.from[axis];
      u = widths_[axis] > 0 ? u + share * (drawn[axis] - u) : drawn[axis];
      u += 0.02 * widths_[axis] * target_.random.normal();
    }
    if (zeros.project(bracket.from.data(), bracket.step.data(), &search_.box)) {
      std::vector<double> inside = bracket.from;
      search_.box.clamp(inside.data());
      if (length(inside.data(), bracket.from.data()) < 0.02 && search_.holds(inside.data())) {
        brackets.push_back(std::move(bracket));
      }
    }
  }
  return brackets;
}

// Narrows the brackets, and adds those that hold a jump to the crossings.
JumpFinder::Outcome JumpFinder::bisect(std::vector<Bracket> brackets, int steps) {
  std::vector<double> points;
  for (const Bracket& bracket : brackets) {
    bracket.append(bracket.low, points);
    bracket.append(bracket.high, points);
  }
  std::vector<double> values = target_(points);
  for (std::size_t k = 0; k < brackets.size(); ++k) {
    brackets[k].low_value = values[2 * k];
    brackets[k].high_value = values[2 * k + 1];
  }
  const auto foreign = [&](const Bracket& b) {
    return !takes_part(b.low_value) && !takes_part(b.high_value);
  };
  brackets.erase(std::remove_if(brackets.begin(), brackets.end(), foreign), brackets.end());
  const auto rise = [&](const Bracket& b) { return level(b.high_value) - level(b.low_value); };
  std::vector<double> earlier(brackets.size());
  for (int step = 0; step < steps; ++step) {
    points.clear();
    for (const Bracket& bracket : brackets) {
      bracket.append(bracket.middle(), points);
    }
    values = target_(points);
    for (std::size_t k = 0; k < brackets.size(); ++k) {
      Bracket& bracket = brackets[k];
      earlier[k] = step == steps - kTestSteps ? rise(bracket) : earlier[k];
      if (2 * level(values[k]) > level(bracket.low_value) + level(bracket.high_value)) {
        std::tie(bracket.high, bracket.high_value) = std::pair(bracket.middle(), values[k]);
      } else {
        std::tie(bracket.low, bracket.low_value) = std::pair(bracket.middle(), values[k]);
      }
    }
  }
  Outcome outcome;
  for (std::size_t k = 0; k < brackets.size(); ++k) {
    Bracket& bracket = brackets[k];
    if (!takes_part(bracket.low_value) || !takes_part(bracket.high_value)) {
      continue;
    }
    ++outcome.tried;
    const double cost = target_.loss(bracket.low_value, bracket.high_value);
    if (rise(bracket) > kKeptShare * std::abs(earlier[k]) && cost > search_.least_cost) {
      jump_.cost += (cost - jump_.cost) / static_cast<double>(crossings_.size() + 1);
      crossings_.push_back(std::move(bracket));
      ++outcome.found;
    }
  }
  return outcome;
}

JumpFinder::Sides JumpFinder::judge_sides() const {
  const Draws& draws = search_.draws;
  const ZeroSet zeros(jump_.surface, widths_);
  const std::optional<double> middle = threshold();
  const double total = draws.total_weight();
  Sides sides;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    Coordinates normal;
    double away = std::clamp(zeros.distance(draws.point(row), normal.data()), -1.0, 1.0);
    if (!takes_part(draws.values[row])) {
      away = 0;
    } else if (middle && (level(draws.values[row]) > *middle) != (away > 0)) {
      const bool far = std::abs(away) > 4 * jump_.displacement;
      sides.wrong += far ? draws.weights[row] / total : 0;
      away = far ? std::copysign(kRightSide, -away) : 0;
    }
    sides.distances.push_back(away);
  }
  target_.effort.spend(3e-3 * static_cast<double>(draws.size() * jump_.surface.terms.size()));
  return sides;
}

// Each row asks for a signed distance, and counts by its relative error. So the pairs beside the
// crossings place the zeros, and the far points keep further zeros away.
void JumpFinder::fit(double aim, std::size_t most_terms, const Sides& sides) {
  const double nearest =
      std::max({2 * jump_.displacement, std::min(sides.wrong, kRightSide / 4), kLeastOffset});
  Observed rows(dimension_);
  for (const Bracket& crossing : crossings_) {
    const double blur = crossing.high - crossing.low;
    const double offset = nearest * std::max(1.0, blur / (jump_.displacement + aim));
    for (const double s : {-offset, offset}) {
      rows.add(crossing.at(crossing.middle() + s).data(), 1, s, nearest / offset);
    }
  }
  const Draws& draws = search_.draws;
  const std::size_t stride = draws.size() / (2 * crossings_.size() + 200) + 1;
  for (std::size_t row = 0; row < sides.distances.size(); ++row) {
    const double away = std::abs(sides.distances[row]);
    if (away > 2 * nearest && (row % stride == 0 || away <= 2 * kRightSide)) {
      rows.add(draws.point(row), 0.5, sides.distances[row], nearest / away / 2);
    }
  }
  Regression regression(rows, search_.box, {}, target_.effort);
  regression.grow(aim, aim, std::min(most_terms, std::max(crossings_.size() / 3, dimension_ + 1)));
  jump_.surface = regression.polynomial();
  jump_.roughness = regression.roughness();
}

std::optional<Jump> JumpFinder::find() {
  std::vector<Bracket> brackets = suspects();
  const auto rest =
      brackets.begin() + static_cast<std::ptrdiff_t>(std::min(kTrialPairs, brackets.size()));
  if (bisect({brackets.begin(), rest}, kFirstSteps).found == 0) {
    return {};
  }
  bisect({rest, brackets.end()}, kFirstSteps);
  const double enough = 0.4 * search_.allowance / jump_.cost;
  const double aim = std::max(target_.wish * enough, 1e-11);
  jump_.displacement = 0.02;
  fit(0, (dimension_ + 1) * (dimension_ + 2) / 2, {});

  std::optional<Jump> best;
  double least = HUGE_VAL;  // Its displacement, plus its share of draws on the wrong side.
  double reach = kWidestBracket;
  for (int round = 0, idle = 0; round < kMaxRounds && idle < 2; ++round) {
    const std::size_t count = dimension_ == 1 ? 4 : 12 + 2 * jump_.surface.terms.size();
    brackets = along_normals(target_.labels() ? 2 * count : count, reach);
    const double precision = std::max(aim / 4, reach / 2000);
    const int steps = static_cast<int>(std::ceil(std::log2(2 * reach / precision)));
    const auto [tried, found] = bisect(std::move(brackets), std::clamp(steps, 10, kMaxSteps));
    if (found == 0) {
      break;
    }
    double sum = 0;
    for (std::size_t k = crossings_.size() - found; k < crossings_.size(); ++k) {
      sum += std::max(std::abs(crossings_[k].low), std::abs(crossings_[k].high));
    }
    jump_.displacement = sum / static_cast<double>(found);
    const bool real = static_cast<double>(found) >= kLeastFound * static_cast<double>(tried);
    const Sides sides = judge_sides();
    const double error = jump_.displacement + sides.wrong;
    idle = real && error < 0.7 * least ? 0 : idle + 1;
    if (real && error < least) {
      best = jump_;
      least = error;
      if (error <= (idle > 0 ? enough : aim)) {
        break;
      }
    }
    reach = std::min(real ? 16 * (jump_.displacement + aim) + sides.wrong : 1, kWidestBracket);
    fit(aim / 2, search_.most_terms, sides);
  }
  for (std::size_t k = 0; best && k < crossings_.size(); ++k) {
    const Bracket& crossing = crossings_[k];
    const std::vector<double> low = crossing.at(crossing.low);
    Coordinates normal;
    if (std::abs(ZeroSet(best->surface, widths_).distance(low.data(), normal.data())) <
        4 * best->displacement + crossing.high - crossing.low) {
      best->low.add(low.data(), 1, crossing.low_value);
      best->high.add(crossing.at(crossing.high).data(), 1, crossing.high_value);
    }
  }
  return best;
}

}  // namespace

std::optional<Jump> find_jump(const Target& target, const JumpSearch& search) {
  return JumpFinder(target, search).find();
}

}  // namespace annr::detail::table
