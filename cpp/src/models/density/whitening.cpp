#include "models/density/whitening.h"

#include <algorithm>
#include <cmath>

#include "numeric/decompositions.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// Of the domain's side: a cloud that is narrower has no digits left to be mapped with.
constexpr double kLeastWidth = 1e-13;

// A smaller eigenvalue of a correlation matrix is rounding: the cloud lies in a plane.
constexpr double kLeastCorrelation = 1e-13;

}  // namespace

Whitening::Whitening(const Frame& frame, const Table& cloud, bool turned)
    : embedding_(std::make_shared<const Embedding>(frame)),
      axes_(frame.dimension()),
      turned_(turned) {
  Table offsets = embedding_->embed_all(cloud.data(), as_size(cloud.rows()));
  centre_ = offsets.colwise().mean();
  offsets.rowwise() -= centre_.transpose();
  offsets /= std::sqrt(static_cast<double>(cloud.rows()));

  matrix_.setZero(dimension(), dimension());
  Index column = 0;
  Index last_row = dimension();
  for (std::size_t axis = 0; axis < axes_; ++axis) {
    const Index columns = frame.periodic(axis) ? 2 : 1;
    const double side = frame.sides()[axis];
    const double spread = offsets.middleCols(column, columns).norm();
    const double width = std::max(spread > kLeastWidth * side ? spread : side, frame.step(axis));
    for (const Index end = column + columns; column < end; ++column) {
      matrix_(frame.periodic(axis) ? --last_row : straight_axes_++, column) = 1 / width;
    }
  }
  if (!turned || straight_axes_ < 2) {
    return;
  }
  const Matrix scaling = matrix_.topRows(straight_axes_);
  const Matrix scaled = offsets.lazyProduct(scaling.transpose());
  Matrix correlation = scaled.transpose().lazyProduct(scaled);
  correlation.diagonal().setOnes();
  const Spectrum principal = spectrum_of(correlation);
  for (Index i = 0; i < straight_axes_; ++i) {
    const double variance = principal.values[i];
    matrix_.row(i) = principal.vectors.col(i).transpose().lazyProduct(scaling) /
                     std::sqrt(variance > kLeastCorrelation ? variance : 1);
  }
}

Whitening Whitening::for_cloud(const Frame& frame, const Table& cloud) const {
  Whitening next(frame, cloud, turned_);
  if (sheared_) {
    next.sheared_ = true;
    next.matrix_.topRows(straight_axes_) = matrix_.topRows(straight_axes_);
    const Vector widths = next.map(cloud).cwiseAbs2().colwise().mean().cwiseSqrt();
    for (Index i = 0; i < straight_axes_; ++i) {
      next.matrix_.row(i) /= widths[i] > kLeastWidth ? widths[i] : 1;
    }
  }
  return next;
}

void Whitening::shear(Index changed, Index added, double multiple) {
  matrix_.row(changed) += multiple * matrix_.row(added);
  sheared_ = true;
}

void Whitening::map(const double* point, double* mapped) const {
  Coordinates embedded;
  embedding_->embed(point, embedded.data());
  auto offset = Vector::Map(embedded.data(), dimension());
  offset -= centre_;
  for (Index i = 0; i < dimension(); ++i) {
    mapped[i] = matrix_.row(i).dot(offset);
  }
}

void Whitening::pull_back(const double* point, const double* mapped_gradient,
                          double* gradient) const {
  Coordinates slopes;
  for (Index i = 0; i < dimension(); ++i) {
    slopes[as_size(i)] = matrix_.col(i).dot(Vector::Map(mapped_gradient, dimension()));
  }
  embedding_->pull_back(point, slopes.data(), gradient);
}

Table Whitening::map(const Table& points) const {
  Table mapped(points.rows(), dimension());
  for (Index row = 0; row < points.rows(); ++row) {
    map(&points(row, 0), &mapped(row, 0));
  }
  return mapped;
}

}  // namespace annr::detail
