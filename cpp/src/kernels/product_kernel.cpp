#include "kernels/product_kernel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace annr::detail {
namespace {

struct Warped {
  double place;
  double slope;
};

// Maps [0, 1] onto itself, and goes on in a straight line.
Warped warp(double x, double strength) {
  if (strength == 0) {
    return {x, 1};
  }
  const double inside = std::clamp(x, 0.0, 1.0);
  const double growth = std::expm1(strength);
  const double slope = growth / strength / (1 + growth * inside);
  return {std::log1p(growth * inside) / strength + slope * (x - inside), slope};
}

}  // namespace

double logistic(double logit) { return 1 / (1 + std::exp(-logit)); }

ProductKernel::ProductKernel(std::vector<double> lower, std::vector<double> upper,
                             std::vector<AxisSettings> settings)
    : lower_(std::move(lower)), upper_(std::move(upper)), settings_(std::move(settings)) {
  for (const AxisSettings& axis : settings_) {
    const double weight = logistic(axis.weight);
    axes_.push_back(
        {(weight * logistic(-axis.roughness) + 1) - 1, weight * logistic(axis.roughness)});
    rates_.push_back(std::exp(axis.rate));
  }
}

void ProductKernel::map(const double* point, double* mapped, double* slopes) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    const double side = upper_[axis] - lower_[axis];
    const Warped warped = warp((point[axis] - lower_[axis]) / side, settings_[axis].warp);
    // Adding it rounds all coordinates in the box to multiples of one power of two.
    const double offset = 2 * rates_[axis];
    mapped[axis] = (rates_[axis] * warped.place + offset) - offset;
    if (slopes != nullptr) {
      slopes[axis] = rates_[axis] * warped.slope / side;
    }
  }
}

void ProductKernel::warp_rates(const double* point, double* rates) const {
  constexpr double kStep = 1e-5;  // The cube root of rounding, as suits a central difference.
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    const double x = (point[axis] - lower_[axis]) / (upper_[axis] - lower_[axis]);
    const double strength = settings_[axis].warp;
    rates[axis] = rates_[axis] *
                  (warp(x, strength + kStep).place - warp(x, strength - kStep).place) / (2 * kStep);
  }
}

double ProductKernel::scale() const {
  Blocks pair(2, dimension());
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    pair(1, axis) = rates_[axis] / 2;
  }
  std::array<double, kBlock> variogram;
  loops().product_variogram(pair.block(0), pair.nodes(1), axes(), variogram.data());
  return variogram[1];
}

}  // namespace annr::detail
