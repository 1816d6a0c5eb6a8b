#include "kernels/likelihood_slopes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace annr::detail {
namespace {

constexpr Index kPerAxis = kAxisParameters;
constexpr double kStep = 1e-5;  // The cube root of rounding, as suits a central difference.

}  // namespace

Vector pack(const Hyperparameters& hyperparameters) {
  Vector numbers(kPerAxis * as_index(hyperparameters.axes.size()) + 2);
  Index next = 0;
  for (const AxisSettings& axis : hyperparameters.axes) {
    for (const double number : {axis.weight, axis.roughness, axis.rate, axis.warp}) {
      numbers[next++] = number;
    }
  }
  numbers[next] = hyperparameters.nugget;
  numbers[next + 1] = hyperparameters.transform.power;
  return numbers;
}

Hyperparameters unpack(const Vector& numbers, double transform_unit) {
  const Index nugget = numbers.size() - 2;
  Hyperparameters result{{}, numbers[nugget], {transform_unit, numbers[nugget + 1]}};
  for (Index i = 0; i < nugget; i += kPerAxis) {
    result.axes.push_back({numbers[i], numbers[i + 1], numbers[i + 2], numbers[i + 3]});
  }
  return result;
}

// With the precision P, the weights a and the amplitude s, a parameter that changes the covariance
// by C' changes the cost by the sum of C' times the contrasts (P - a a' / s) / 2.
LikelihoodSlopes::LikelihoodSlopes(const GaussianProcess& model)
    : model_(model), size_(model.observations_.size()) {
  const Index parameters = kPerAxis * as_index(model.kernel_.dimension()) + 2;
  gradient.setZero(parameters);
  shifts_.setZero(size_, parameters);
  const Vector contrasts = sum_pairs();
  chain_to_settings();
  add_nuggets(contrasts);
  estimate_information();
}

// Returns the contrasts on the diagonal.
Vector LikelihoodSlopes::sum_pairs() {
  const Blocks& nodes = model_.nodes_;
  Blocks warp_rates(nodes.rows(), nodes.columns());
  for (Index row = 0; row < size_; ++row) {
    std::array<double, kMaxKernelAxes> rates;
    model_.kernel_.warp_rates(&model_.observations_.points(row, 0), rates.data());
    warp_rates.set_row(as_size(row), rates.data());
  }
  const Blocks inverse = model_.kriging_.inverse_rows(0);
  const Vector weights = Vector::Map(model_.weights_.data(), as_index(inverse.columns()));
  const Matrix& trend = model_.trend_precision_;
  Blocks traces(kBlock, kAxisParameters * nodes.columns());
  Blocks products(nodes.rows(), traces.columns());
  Matrix strip = Matrix::Zero(weights.size(), kBlock);
  Vector diagonal(size_);
  for (std::size_t row = 0; row < nodes.rows(); ++row) {
    if (row % kBlock == 0) {
      loops().dot_rows(inverse.block(0), row / kBlock + 1, inverse.columns(),
                       inverse.block(row / kBlock), row, strip.data(), inverse.columns());
    }
    const Index own = as_index(row);
    auto contrasts = strip.col(as_index(row % kBlock)).head(own + 1);
    contrasts -= weights[own] / model_.amplitude_ * weights.head(own + 1);
    for (Index term = 0; term < trend.cols(); ++term) {
      contrasts -= trend(own, term) * trend.col(term).head(own + 1);
    }
    diagonal[own] = contrasts[own] / 2;
    loops().sum_pairs(nodes.nodes(), row, model_.kernel_.axes(),
                      {warp_rates.block(0), weights.data(), contrasts.data(), traces.block(0),
                       products.block(0)});
  }
  for (std::size_t p = 0; p < traces.columns(); ++p) {
    gradient[as_index(p)] = -Vector::Map(&traces(0, p), kBlock).sum();
    for (Index row = 0; row < size_; ++row) {
      shifts_(row, as_index(p)) = -products(as_size(row), p);
    }
  }
  return diagonal;
}

// From the smooth and the rough share of each axis to the logits of its weight and roughness.
void LikelihoodSlopes::chain_to_settings() {
  Index first = 0;
  for (const AxisSettings& axis : model_.hyperparameters_.axes) {
    const double weight = logistic(axis.weight);
    const double rough = logistic(axis.roughness);
    const auto chain = [&](double& by_smooth, double& by_rough) {
      const double by_weight = (1 - rough) * by_smooth + rough * by_rough;
      by_rough = weight * rough * (1 - rough) * (by_rough - by_smooth);
      by_smooth = weight * (1 - weight) * by_weight;
    };
    chain(gradient[first], gradient[first + 1]);
    for (Index row = 0; row < size_; ++row) {
      chain(shifts_(row, first), shifts_(row, first + 1));
    }
    first += kPerAxis;
  }
}

// Nuggets follow the kernel's scale and, for noisy values, the transform. With a known noise, the
// amplitude follows the nugget.
void LikelihoodSlopes::add_nuggets(const Vector& contrasts) {
  const Assumptions& assumptions = model_.assumptions_;
  const PowerTransform& transform = model_.hyperparameters_.transform;
  const Vector numbers = pack(model_.hyperparameters_);
  const Index nugget = numbers.size() - 2;
  const Vector weights = Vector::Map(model_.weights_.data(), size_);
  const Vector nuggets = Vector::Map(model_.nuggets_.data(), size_);
  const auto add = [&](Index parameter, const Vector& change) {
    gradient[parameter] += contrasts.dot(change);
    shifts_.col(parameter) += change.cwiseProduct(weights);
  };

  Vector growth = Vector::Unit(numbers.size(), nugget);  // Of the noise's nugget.
  for (Index p = 0; p < nugget; ++p) {
    const Vector moved = numbers + kStep * Vector::Unit(numbers.size(), p);
    const ProductKernel kernel(assumptions.lower, assumptions.upper, unpack(moved, 0).axes);
    growth[p] = std::log(kernel.scale() / model_.scale_) / kStep;
    add(p, growth[p] * nuggets);
  }
  const Vector noise = nuggets.array() - model_.scale_ * model_.rounding_;
  add(nugget, noise);

  const Vector& values = model_.observations_.values;
  if (transform.unit != 0) {
    if (assumptions.noisy) {
      add(nugget + 1, 2 * noise.array() * (values / transform.unit).array().log());
    }
    const PowerTransform above{transform.unit, transform.power + kStep};
    const PowerTransform below{transform.unit, transform.power - kStep};
    for (Index row = 0; row < size_; ++row) {
      const double change = (above.forward(values[row]) - below.forward(values[row])) / (2 * kStep);
      gradient[nugget + 1] += weights[row] * change / model_.amplitude_;
      shifts_(row, nugget + 1) -= std::sqrt(2.0) * change;  // A mean's information is not halved.
    }
  }

  if (assumptions.noise > 0) {
    const Vector whitened = Vector::Map(model_.whitened_.data(), size_);
    const double freedom =
        static_cast<double>(size_ - 1 - model_.trend_factor_.diagonal().array().isFinite().count());
    gradient -= growth * (freedom - whitened.squaredNorm() / model_.amplitude_) / 2;
    for (Index p = 0; p <= nugget; ++p) {
      shifts_.col(p) -= growth[p] * Vector::Map(model_.fitted_.data(), size_);
    }
  }
}

void LikelihoodSlopes::estimate_information() {
  const Index parameters = gradient.size();
  Blocks rows(as_size(parameters), model_.whitened_.size());
  for (Index p = 0; p < parameters; ++p) {
    for (Index row = 0; row < size_; ++row) {
      rows(as_size(p), as_size(row)) = shifts_(row, p) / std::sqrt(2 * model_.amplitude_);
    }
  }
  model_.kriging_.whiten_rows(rows);
  const Index stride = as_index(whole_blocks(rows.rows()));
  Matrix dots(stride, stride);
  for (std::size_t block = 0; block < rows.blocks(); ++block) {
    loops().dot_rows(rows.block(0), rows.blocks(), rows.columns(), rows.block(block), 0,
                     &dots(0, as_index(block * kBlock)), as_size(stride));
  }
  information = dots.topLeftCorner(parameters, parameters);

  // What the trend or a free amplitude can take up is no information.
  const auto discount = [&](const double* direction, double squared_length) {
    Vector parts = Vector::Zero(parameters);
    for (Index p = 0; p < parameters; ++p) {
      for (Index row = 0; row < size_; ++row) {
        parts[p] += rows(as_size(p), as_size(row)) * direction[row];
      }
    }
    information -= parts.lazyProduct(parts.transpose()) / squared_length;
  };
  for (Index term = 0; term < model_.trend_basis_.cols(); ++term) {
    discount(&model_.trend_basis_(0, term), 1);
  }
  if (model_.assumptions_.noise == 0) {
    discount(model_.whitened_.data(), Vector::Map(model_.whitened_.data(), size_).squaredNorm());
  }
}

}  // namespace annr::detail
