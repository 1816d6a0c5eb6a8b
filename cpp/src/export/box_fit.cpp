#include "export/box_fit.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "export/jump.h"
#include "export/regression.h"
#include "export/zero_set.h"
#include "numeric/dimension.h"

namespace annr::detail::table {
namespace {

constexpr int kMaxNestedJumps = 3;
constexpr double kMargin = 3;  // Displacements, within which a point's side is in doubt.
constexpr double kCrossingWeight = 0.25;

// Jumps are looked for at this size first, so that no large polynomial is wasted on one.
std::size_t trial_terms(std::size_t dimension) { return 18 * dimension; }

// A density's bulk and its tails each get half of the allowance.
double share_of_allowance(const Loss& loss, double value) { return (1 + loss.mass(value)) / 2; }

Observed observe(const Target& target, const Draws& draws) {
  Observed observed(draws.dimension);
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double value = draws.values[row];
    const double fitted = target.scale.encode(value);
    const double share = share_of_allowance(target.loss, value);
    if (fitted > kImpossible) {
      // Against the unit, so that squares neither overflow nor vanish.
      const double slope = target.loss.slope(value, target.scale) / std::abs(target.scale.unit);
      observed.add(draws.point(row), draws.weights[row] * share, fitted, slope / share);
    }
  }
  return observed;
}

double commonest(const Draws& draws) {
  std::map<double, double> weights;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    weights[draws.values[row]] += draws.weights[row];
  }
  return std::max_element(weights.begin(), weights.end(),
                          [](const auto& a, const auto& b) { return a.second < b.second; })
      ->first;
}

class BoxFitter {
 public:
  BoxFitter(const Target& target, const Box& box, const BoxSampler& sampler, std::size_t most_terms)
      : target_(target),
        box_(box),
        sampler_(sampler),
        most_terms_(most_terms),
        widths_(target.chart.continuous_widths(box)) {}

  // Fits the part of the box that passes the filter. `draws` are not empty.
  BoxFit fit(Draws draws, const BoxSampler::Filter& filter, double allowance, int depth) const;

 private:
  BoxFit leaf(const Draws& draws, Polynomial polynomial) const;
  std::optional<BoxFit> cut(const Draws& draws, const BoxSampler::Filter& filter,
                            const BoxFit& smooth, double allowance, int depth) const;

  const Target& target_;
  const Box& box_;
  const BoxSampler& sampler_;
  std::size_t most_terms_;
  std::vector<double> widths_;
};

BoxFit BoxFitter::leaf(const Draws& draws, Polynomial polynomial) const {
  BoxFit fit;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    const double value = target_.scale.decode(polynomial(draws.point(row)));
    fit.error += draws.weights[row] * target_.loss(draws.values[row], value);
  }
  target_.effort.spend(1e-3 * static_cast<double>(draws.size() * polynomial.terms.size()));
  fit.error /= draws.total_weight();
  fit.node.polynomial = std::move(polynomial);
  return fit;
}

BoxFit BoxFitter::fit(Draws draws, const BoxSampler::Filter& filter, double allowance,
                      int depth) const {
  const std::size_t dimension = box_.dimension();
  const Observed first = observe(target_, draws);
  if (target_.labels() || first.draws.size() == 0) {
    const double value = target_.labels() ? commonest(draws) : kImpossible;
    BoxFit flat = leaf(draws, Polynomial::constant(dimension, value));
    std::optional<BoxFit> parted = cut(draws, filter, flat, allowance, depth);
    return parted ? std::move(*parted) : std::move(flat);
  }
  const auto more = [&](std::size_t count) {
    const Draws fresh = target_.evaluated(sampler_.draw(count, filter));
    draws.add(fresh);
    return observe(target_, fresh);
  };
  Regression regression(first, box_, more, target_.effort);
  const double aim =
      allowance * draws.total_weight() / first.draws.total_weight() / std::abs(target_.scale.unit);
  BoxFit smooth;
  for (std::size_t terms = std::min(trial_terms(dimension), most_terms_);; terms = most_terms_) {
    regression.grow(target_.wish * aim, aim, terms);
    smooth = leaf(draws, regression.polynomial());
    smooth.roughness = regression.roughness();
    if (std::optional<BoxFit> parted = cut(draws, filter, smooth, allowance, depth)) {
      return std::move(*parted);
    }
    if (regression.error() <= target_.wish * aim || terms == most_terms_) {
      break;
    }
  }
  if (first.draws.size() < draws.size() && target_.loss.kind == Loss::Kind::Density) {
    BoxFit impossible = leaf(draws, Polynomial::constant(dimension, kImpossible));
    return impossible.error < smooth.error ? std::move(impossible) : std::move(smooth);
  }
  return smooth;
}

std::optional<BoxFit> BoxFitter::cut(const Draws& draws, const BoxSampler::Filter& filter,
                                     const BoxFit& smooth, double allowance, int depth) const {
  if (depth == kMaxNestedJumps || smooth.error == 0) {
    return {};
  }
  const std::size_t dimension = box_.dimension();
  // A jump that explains little of the error is not worth a second polynomial yet.
  const std::optional<Jump> jump = find_jump(
      target_, {box_, draws, smooth.node.polynomial, filter,
                target_.labels() ? 0 : std::max(2 * target_.wish * allowance, smooth.error),
                allowance, std::min<std::size_t>(most_terms_, 500)});
  if (!jump) {
    return {};
  }
  BoxFit fit;
  fit.node.kind = Node::Kind::Cut;
  fit.node.polynomial = jump->surface;
  fit.roughness = jump->roughness;
  fit.displacement = jump->displacement;
  const double misplaced = jump->displacement * jump->cost;
  double largest = fit.error = misplaced;
  const ZeroSet zeros(jump->surface, widths_);
  const double margin = std::min(kMargin * jump->displacement, 0.05);
  const double typical = draws.total_weight() / static_cast<double>(draws.size());
  for (const double sign : {-1.0, 1.0}) {
    const BoxSampler::Filter beside = [&](const double* u) {
      Coordinates normal;
      return filter(u) && sign * zeros.distance(u, normal.data()) > margin;
    };
    Draws side = draws.select([&](std::size_t row) { return beside(draws.point(row)); });
    const double share = side.total_weight() / draws.total_weight();
    Draws edge = sign < 0 ? jump->low : jump->high;
    edge.weights.assign(edge.size(), kCrossingWeight * typical);
    if (!target_.labels() && side.size() < 10 * dimension) {
      side.add(target_.evaluated(sampler_.draw(10 * dimension, beside)));
    }
    side.add(edge);
    if (side.size() == 0) {
      return {};
    }
    BoxFit part = this->fit(std::move(side), beside, std::max(allowance, misplaced) / 2, depth + 1);
    fit.error += share * part.error;
    fit.displacement = std::min(fit.displacement, part.displacement);
    if (share * part.error > largest) {
      largest = share * part.error;
      fit.roughness = part.roughness;
    }
    (sign < 0 ? fit.node.low : fit.node.high) = std::make_unique<Node>(std::move(part.node));
  }
  if (fit.error > std::max(smooth.error, 2 * allowance)) {
    return {};
  }
  return fit;
}

}  // namespace

BoxFit fit_box(const Target& target, const Box& box, const BoxSampler& sampler, double allowance,
               std::size_t most_terms) {
  const std::size_t count = std::clamp<std::size_t>(5 * most_terms, 64, 4000);
  Draws draws = sampler.draw(count);
  Draws outskirts = sampler.outskirts(count);
  for (double& weight : outskirts.weights) {
    weight *= draws.size() > 0 ? draws.total_weight() / static_cast<double>(draws.size()) : 1;
  }
  draws.add(outskirts);
  if (draws.size() == 0) {  // The domain hardly reaches into the box, and any nearby value will do.
    std::vector<double> middle = box.lower;
    for (std::size_t axis = 0; axis < box.dimension(); ++axis) {
      middle[axis] += box.width(axis) / 2;
    }
    draws.add(middle.data(), 1);
  }
  draws = target.evaluated(std::move(draws));
  const double total = draws.total_weight();
  double share = 0;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    share += draws.weights[row] / total * share_of_allowance(target.loss, draws.values[row]);
  }
  return BoxFitter(target, box, sampler, most_terms)
      .fit(std::move(draws), [](const double*) { return true; }, allowance * share, 0);
}

double trial_error(const Target& target, const Box& box, const Draws& draws) {
  Regression regression(observe(target, draws), box, {}, target.effort);
  regression.grow(0, 0, trial_terms(box.dimension()));
  return regression.error() * std::abs(target.scale.unit);
}

}  // namespace annr::detail::table
