#include "predict/held_out.h"

#include <algorithm>
#include <cmath>

#include "base/dimension.h"
#include "predict/dense.h"

namespace annr::detail {
namespace {

constexpr double kFlatness = 0.7;  // Relative to the farthest neighbour.
constexpr double kNugget = 1e-10;

}  // namespace

HeldOutResidual::HeldOutResidual(std::size_t dimension)
    : dimension_(dimension),
      capacity_(std::min<std::size_t>(8 * dimension, 96) - 1),
      offsets_(padded(capacity_) * dimension),
      to_centre_(padded(capacity_)) {}

void HeldOutResidual::start(const double* point, const double* value, std::size_t outputs) {
  centre_.assign(point, point + dimension_);
  value_.assign(value, value + outputs);
  differences_.clear();
  count_ = 0;
}

void HeldOutResidual::add(const double* point, const double* value) {
  if (count_ == capacity_) {
    return;
  }
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    offsets_[axis * padded(capacity_) + count_] = point[axis] - centre_[axis];
  }
  for (std::size_t output = 0; output < value_.size(); ++output) {
    differences_.push_back(value[output] - value_[output]);
  }
  ++count_;
}

// In differences from the centre the kernel matrix K is positive definite, and the residual there
// is -(1' K^-1 differences) / (1' K^-1 1).
const std::vector<double>& HeldOutResidual::residuals() {
  const std::size_t outputs = value_.size();
  residuals_.assign(outputs, 0.0);
  if (count_ == 0) {
    return residuals_;
  }
  const Columns offsets{offsets_.data(), padded(capacity_), count_, dimension_};
  Coordinates target{};
  squared_distances(offsets, target.data(), 0, to_centre_.data());
  const double radius = std::sqrt(*std::max_element(to_centre_.data(), to_centre_.data() + count_));
  const double flatness = kFlatness * radius;
  multiquadric(to_centre_.data(), count_, flatness, to_centre_.data());

  const std::size_t stride = padded(count_ + 1 + outputs);
  matrix_.assign(stride * padded(count_), 0.0);
  for (std::size_t j = 0; j < count_; ++j) {
    double* column = &matrix_[j * stride];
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
    std::copy_n(&differences_[j * outputs], outputs, column + count_ + 1);
  }
  if (!cholesky(matrix_.data(), count_, stride)) {
    return residuals_;  // The neighbours all coincide with the centre.
  }
  double precision = 0;
  for (std::size_t j = 0; j < count_; ++j) {
    const double* whitened = &matrix_[j * stride + count_];
    precision += whitened[0] * whitened[0];
    for (std::size_t output = 0; output < outputs; ++output) {
      residuals_[output] -= whitened[0] * whitened[1 + output];
    }
  }
  for (double& residual : residuals_) {
    residual /= precision;
  }
  return residuals_;
}

}  // namespace annr::detail
