#include "export/ridge.h"

#include <algorithm>
#include <cmath>

#include "numeric/decompositions.h"

namespace annr::detail::table {
namespace {

constexpr std::size_t kSlopePoints = 400;
constexpr double kSlopeStep = 1e-4;

// The share of the new box that the domain must fill, for draws to be cheap.
constexpr double kLeastFilling = 0.03;

// The axis with the most weight may also matter on its own, and is then better kept.
constexpr std::size_t kReplacedAxes = 3;

}  // namespace

std::vector<Shear> ridge_shears(const Target& target, const Draws& draws) {
  const Chart& chart = target.chart;
  std::vector<std::size_t> axes;
  for (std::size_t axis = 0; axis < chart.dimension(); ++axis) {
    const auto replaces = [&](const Shear& shear) { return shear.axis == axis; };
    if (chart[axis].uniform && !chart[axis].periodic() && !chart[axis].integer() &&
        std::none_of(chart.shears().begin(), chart.shears().end(), replaces)) {
      axes.push_back(axis);
    }
  }
  if (axes.size() < 2 || !chart.domain().is_box()) {
    return {};
  }
  const Draws base = draws.select([](std::size_t row) { return row < kSlopePoints; });
  Matrix slopes(as_index(base.size()), as_index(axes.size()));
  for (std::size_t k = 0; k < axes.size(); ++k) {
    std::vector<double> points = base.points;
    for (std::size_t i = axes[k]; i < points.size(); i += base.dimension) {
      points[i] += kSlopeStep;
    }
    const std::vector<double> values = target(points);
    for (std::size_t row = 0; row < base.size(); ++row) {
      slopes(as_index(row), as_index(k)) =
          target.scale.encode(values[row]) - target.scale.encode(base.values[row]);
    }
  }
  slopes.rowwise() -= slopes.colwise().mean().eval();
  const Vector direction = spectrum_of(slopes.transpose() * slopes).vectors.rightCols<1>();
  const double span = direction.lpNorm<1>();
  if (!(span > 0)) {
    return {};
  }
  Shear shear{0, std::vector(chart.dimension(), 0.0), 0};
  for (std::size_t k = 0; k < axes.size(); ++k) {
    shear.weights[axes[k]] = direction[as_index(k)] / span;
    shear.offset -= std::min(shear.weights[axes[k]], 0.0);
  }
  const auto filling = [&](std::size_t axis) { return std::abs(shear.weights[axis]); };
  std::stable_sort(axes.begin(), axes.end(),
                   [&](std::size_t a, std::size_t b) { return filling(a) > filling(b); });
  std::vector<Shear> shears;
  for (std::size_t k = 0; k < std::min(axes.size(), kReplacedAxes); ++k) {
    if (filling(axes[k]) * chart.filling() >= kLeastFilling) {
      shears.push_back({axes[k], shear.weights, shear.offset});
    }
  }
  return shears;
}

}  // namespace annr::detail::table
