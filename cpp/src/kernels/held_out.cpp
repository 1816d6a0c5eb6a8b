#include "kernels/held_out.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dense.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// A fit costs the cube of its neighbours, and more than these hardly improve it.
constexpr std::size_t kNeighboursPerAxis = 8;
constexpr std::size_t kMaxNeighbours = 96;

// Keeps the kernel matrix positive definite despite rounding.
constexpr double kNugget = 1e-10;

}  // namespace

HeldOutFit::HeldOutFit(std::size_t dimension, double flatness)
    : dimension_(dimension),
      flatness_(flatness),
      capacity_(std::min(kNeighboursPerAxis * dimension, kMaxNeighbours) - 1),
      offsets_(padded(capacity_) * dimension),
      to_centre_(padded(capacity_)) {}

void HeldOutFit::start(const double* point, std::size_t outputs) {
  centre_.assign(point, point + dimension_);
  predictions_.assign(outputs, 0.0);
  values_.clear();
  count_ = 0;
}

void HeldOutFit::add(const double* point, const double* values) {
  if (count_ == capacity_) {
    return;
  }
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    offsets_[axis * padded(capacity_) + count_] = point[axis] - centre_[axis];
  }
  values_.insert(values_.end(), values, values + predictions_.size());
  ++count_;
}

// For differences from the centre the kernel matrix K is positive definite, and the prediction is
// (1' K^-1 values) / (1' K^-1 1).
bool HeldOutFit::solve() {
  if (count_ == 0) {
    return false;
  }
  const std::size_t outputs = predictions_.size();
  const Columns offsets{offsets_.data(), padded(capacity_), count_, dimension_};
  Coordinates target{};
  squared_distances(offsets, target.data(), 0, to_centre_.data());
  const double radius = std::sqrt(*std::max_element(to_centre_.data(), to_centre_.data() + count_));
  const double flatness = flatness_ * radius;
  multiquadric(to_centre_.data(), count_, flatness, to_centre_.data());

  stride_ = padded(count_ + 1 + outputs);
  matrix_.assign(stride_ * padded(count_), 0.0);
  for (std::size_t j = 0; j < count_; ++j) {
    double* column = &matrix_[j * stride_];
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      target[axis] = offsets_[axis * offsets.stride + j];
    }
    const std::size_t top = j / kLanes * kLanes;
    squared_distances(offsets, target.data(), top, column);
    multiquadric(column + top, count_ - top, flatness, column + top);
    for (std::size_t i = j; i < count_; ++i) {
      column[i] = to_centre_[i] + to_centre_[j] - column[i];
    }
    column[j] += kNugget * radius;
    column[count_] = 1;
    std::copy_n(values_.data() + j * outputs, outputs, column + count_ + 1);
  }
  if (!cholesky(matrix_.data(), count_, stride_)) {
    return false;
  }
  precision_ = 0;
  for (std::size_t j = 0; j < count_; ++j) {
    const double* row = whitened(j);
    precision_ += row[0] * row[0];
    for (std::size_t output = 0; output < outputs; ++output) {
      predictions_[output] += row[0] * row[1 + output];
    }
  }
  for (double& prediction : predictions_) {
    prediction /= precision_;
  }
  return true;
}

double HeldOutFit::deviation(std::size_t output, std::size_t last) const {
  last = std::min(last, count_);
  double sum = 0;
  for (std::size_t j = count_ - last; j < count_; ++j) {
    const double innovation = whitened(j)[1 + output] - predictions_[output] * whitened(j)[0];
    sum += innovation * innovation;
  }
  return std::sqrt(sum / (static_cast<double>(last) * precision_));
}

const std::vector<double>& HeldOutFit::weights() {
  weights_.resize(count_);
  for (std::size_t j = count_; j-- > 0;) {
    const double* column = &matrix_[j * stride_];
    double rest = whitened(j)[0] / precision_;
    for (std::size_t i = j + 1; i < count_; ++i) {
      rest -= column[i] * weights_[i];
    }
    weights_[j] = rest / column[j];
  }
  return weights_;
}

double HeldOutFit::noise_gain() {
  const std::vector<double>& all = weights();
  return std::sqrt(std::inner_product(all.begin(), all.end(), all.begin(), 0.0));
}

}  // namespace annr::detail
