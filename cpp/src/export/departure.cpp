#include "export/departure.h"

#include <algorithm>
#include <cmath>

#include "export/zero_set.h"
#include "numeric/dimension.h"

namespace annr::detail::table {
namespace {

constexpr double kStrip = 0.08;  // Half the width, in widths of the box.
constexpr int kCopies = 8;

// The length of the normal through `foot` that lies within both the strip and the box.
double length_within(const Box& box, const double* foot, const double* normal) {
  double low = -kStrip;
  double high = kStrip;
  for (std::size_t axis = 0; axis < box.dimension(); ++axis) {
    if (normal[axis] != 0) {
      const double first = (box.lower[axis] - foot[axis]) / normal[axis];
      const double second = (box.upper[axis] - foot[axis]) / normal[axis];
      low = std::max(low, std::min(first, second));
      high = std::min(high, std::max(first, second));
    }
  }
  return std::max(high - low, 0.0);
}

// Each draw within the strip around a cut is joined by copies on its normal, at distances that are
// log-uniform. They share its weight by the balance heuristic (Veach and Guibas, 1995).
Draws crowd_at(const Node& cut, const BoxSampler::Filter& applies, const Draws& draws,
               const Target& target, const Region& region) {
  const std::vector<double> widths = target.chart.continuous_widths(region.box);
  const ZeroSet zeros(cut.polynomial, widths);
  const double nearest = std::clamp(region.displacement / 8, 1e-12, kStrip / 4);
  const double span = std::log(kStrip / nearest);
  Draws crowd(draws.dimension);
  Draws copies(draws.dimension);
  for (std::size_t row = 0; row < draws.size(); ++row) {
    Coordinates foot;
    Coordinates normal;
    std::copy_n(draws.point(row), draws.dimension, foot.data());
    const double away = std::abs(zeros.distance(foot.data(), normal.data()));
    if (!(away < kStrip) || !zeros.project(foot.data(), normal.data(), nullptr) ||
        !applies(foot.data())) {
      crowd.add(draws.point(row), draws.weights[row]);
      continue;
    }
    const double length = length_within(region.box, foot.data(), normal.data());
    const auto share_at = [&](double offset) {
      return offset < nearest ? 1 : 1 / (1 + kCopies * length / (2 * offset * span));
    };
    crowd.add(draws.point(row), draws.weights[row] * share_at(away));
    for (int copy = 0; copy < kCopies; ++copy) {
      const int rung = copy / 2;
      const double step = nearest * std::exp(span * (rung + target.random.uniform()) * 2 / kCopies);
      Coordinates u;
      for (std::size_t axis = 0; axis < draws.dimension; ++axis) {
        u[axis] = foot[axis] + (copy % 2 == 0 ? step : -step) * normal[axis];
      }
      if (region.box.contains(u.data())) {
        copies.add(u.data(), draws.weights[row] * share_at(step));
      }
    }
  }
  crowd.add(target.chart.within(copies));
  return crowd;
}

// Crowds the draws at this cut, and then at those within each of its sides.
Draws crowd_at_cuts(const Node& node, const BoxSampler::Filter& applies, Draws draws,
                    const Target& target, const Region& region) {
  if (node.kind != Node::Kind::Cut) {
    return draws;
  }
  draws = crowd_at(node, applies, draws, target, region);
  for (const bool high : {false, true}) {
    const auto on_side = [&](const double* u) {
      return applies(u) && (node.polynomial(u) > 0) == high;
    };
    draws = crowd_at_cuts(high ? *node.high : *node.low, on_side, std::move(draws), target, region);
  }
  return draws;
}

}  // namespace

Departure measure(const Target& target, const Region& region, const BoxSampler& sampler,
                  const Node& own, const Node& whole, std::size_t count) {
  std::size_t tries = 0;
  const auto everywhere = [](const double*) { return true; };
  const Draws draws = target.evaluated(
      crowd_at_cuts(own, everywhere, sampler.draw(count, {}, &tries), target, region));
  Departure sum;
  for (std::size_t row = 0; row < draws.size(); ++row) {
    Coordinates u;
    std::copy_n(draws.point(row), draws.dimension, u.data());
    double weight = draws.weights[row] / static_cast<double>(tries);
    for (const Ramp& ramp : region.rising) {
      weight *= ramp(u.data());
    }
    for (const Ramp& ramp : region.falling) {
      weight *= 1 - ramp(u.data());
    }
    const double model = draws.values[row];
    double table = target.scale.decode(own(u.data()));
    sum.volume += weight;
    sum.mass += weight * target.loss.mass(model);
    sum.loss += weight * target.loss(model, table);
    if (&whole != &own) {
      for (std::size_t axis = 0; axis < draws.dimension; ++axis) {
        u[axis] -= target.chart[axis].periodic() && u[axis] >= 1 ? 1 : 0;
      }
      table = target.scale.decode(whole(u.data()));
    }
    sum.departure += weight * target.loss.departure(model, table);
  }
  target.effort.spend(1e-3 * static_cast<double>(draws.size() * own.size()));
  return sum;
}

}  // namespace annr::detail::table
