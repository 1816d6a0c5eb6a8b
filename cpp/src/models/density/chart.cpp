#include "models/density/chart.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/loops.h"
#include "numeric/decompositions.h"

namespace annr::detail {
namespace {

constexpr double kTurn = 6.283185307179586;

// Of the domain's side: a cloud that is narrower has no digits left to be mapped with.
constexpr double kLeastWidth = 1e-13;

// A smaller eigenvalue of a correlation matrix is rounding: the cloud lies in a plane.
constexpr double kLeastCorrelation = 1e-13;

using Unrolled = std::array<double, kMaxKernelAxes>;

}  // namespace

Chart::Chart(const Frame& frame, const Table& cloud, bool turned) : turned_(turned) {
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    (frame.periodic(axis) ? periodic_ : straight_).push_back(axis);
    if (frame.periodic(axis)) {
      radii_.push_back(frame.sides()[axis] / kTurn);
    }
  }
  const Index straight = as_index(straight_.size());
  Table offsets(cloud.rows(), straight + 2 * as_index(periodic_.size()));
  for (Index row = 0; row < cloud.rows(); ++row) {
    unroll(&cloud(row, 0), &offsets(row, 0));
  }
  centre_ = offsets.colwise().mean();
  offsets.rowwise() -= centre_.transpose();
  offsets /= std::sqrt(static_cast<double>(cloud.rows()));

  Vector widths = offsets.colwise().norm();
  const auto widen = [&](double width, std::size_t axis) {
    const double side = frame.sides()[axis];
    return std::max(width > kLeastWidth * side ? width : side, frame.step(axis));
  };
  for (Index i = 0; i < straight; ++i) {
    widths[i] = widen(widths[i], straight_[as_size(i)]);
  }
  for (std::size_t i = 0; i < periodic_.size(); ++i) {
    auto pair = widths.segment(straight + 2 * as_index(i), 2);
    pair.setConstant(widen(pair.norm(), periodic_[i]));
  }
  whitening_ = widths.cwiseInverse().asDiagonal();
  if (!turned || straight < 2) {
    return;
  }
  const Matrix scaled =
      offsets.leftCols(straight) * widths.head(straight).cwiseInverse().asDiagonal();
  Matrix correlation = scaled.transpose().lazyProduct(scaled);
  correlation.diagonal().setOnes();
  const Spectrum principal = spectrum_of(correlation);
  for (Index i = 0; i < straight; ++i) {
    const double variance = principal.values[i];
    whitening_.row(i).head(straight) =
        principal.vectors.col(i).cwiseQuotient(widths.head(straight)) /
        std::sqrt(variance > kLeastCorrelation ? variance : 1);
  }
}

Chart Chart::for_cloud(const Frame& frame, const Table& cloud) const {
  Chart next(frame, cloud, turned_);
  if (sheared_) {
    next.sheared_ = true;
    next.whitening_.topRows(straight_axes()) = whitening_.topRows(straight_axes());
    const Vector widths = next.map(cloud).cwiseAbs2().colwise().mean().cwiseSqrt();
    for (Index i = 0; i < straight_axes(); ++i) {
      next.whitening_.row(i) /= widths[i] > kLeastWidth ? widths[i] : 1;
    }
  }
  return next;
}

void Chart::shear(Index changed, Index added, double multiple) {
  whitening_.row(changed) += multiple * whitening_.row(added);
  sheared_ = true;
}

void Chart::unroll(const double* point, double* unrolled) const {
  for (const std::size_t axis : straight_) {
    *unrolled++ = point[axis];
  }
  for (std::size_t i = 0; i < periodic_.size(); ++i) {
    *unrolled++ = radii_[i] * std::cos(point[periodic_[i]] / radii_[i]);
    *unrolled++ = radii_[i] * std::sin(point[periodic_[i]] / radii_[i]);
  }
}

void Chart::map(const double* point, double* mapped) const {
  Unrolled numbers;
  unroll(point, numbers.data());
  auto offset = Vector::Map(numbers.data(), dimension());
  offset -= centre_;
  for (Index i = 0; i < dimension(); ++i) {
    mapped[i] = whitening_.row(i).dot(offset);
  }
}

void Chart::pull_back(const double* point, const double* mapped_gradient, double* gradient) const {
  Index column = 0;
  const auto next_slope = [&] {
    return whitening_.col(column++).dot(Vector::Map(mapped_gradient, dimension()));
  };
  for (const std::size_t axis : straight_) {
    gradient[axis] = next_slope();
  }
  for (std::size_t i = 0; i < periodic_.size(); ++i) {
    const double angle = point[periodic_[i]] / radii_[i];
    gradient[periodic_[i]] = -std::sin(angle) * next_slope();
    gradient[periodic_[i]] += std::cos(angle) * next_slope();
  }
}

Table Chart::map(const Table& points) const {
  Table mapped(points.rows(), dimension());
  for (Index row = 0; row < points.rows(); ++row) {
    map(&points(row, 0), &mapped(row, 0));
  }
  return mapped;
}

}  // namespace annr::detail
