#include "models/smooth/skeleton.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace annr::detail {
namespace {

// Up to this many outputs, such as the species of a reaction mechanism, each has its own surface.
constexpr std::size_t kSeparateOutputs = 64;

// Of an output's spread: about the least error that a surface reaches.
constexpr double kTolerance = 1e-7;

// Beyond this rank, columns are added only while they remove more than this share of a spread.
// A rank so high means narrow features, which no surface fits better than that.
constexpr std::size_t kHighRank = 32;
constexpr double kHighRankTolerance = 1e-4;

// Noise has full rank, so it shows as a remainder that these many columns lower by less than half.
constexpr std::size_t kStallingColumns = 24;

// Below this share of the widest spread, an output is weighed as if it had that spread, so that
// round-off and far tails take no columns.
constexpr double kRoundOff = 1e-13;

// The decomposition is learnt from this many samples at most, evenly spread.
constexpr std::size_t kMostRows = 2048;

}  // namespace

std::size_t Skeleton::milestone(const Samples& samples) {
  if (samples.outputs <= kSeparateOutputs) {
    return 0;
  }
  std::size_t grain = 1;
  while (samples.size() / grain >= 32) {
    grain *= 2;
  }
  return samples.size() / grain * grain;
}

// Gram and Schmidt's method, taking next the output of which most is left.
Skeleton::Skeleton(const Samples& samples, std::size_t count, const Workers& workers) {
  if (samples.outputs <= kSeparateOutputs) {
    columns_.resize(samples.outputs);
    std::iota(columns_.begin(), columns_.end(), 0);
    return;
  }
  const Index outputs = as_index(samples.outputs);
  const std::size_t rows = std::min(count, kMostRows);
  Matrix rest(as_index(rows), outputs);
  for (std::size_t row = 0; row < rows; ++row) {
    rest.row(as_index(row)) = Eigen::RowVectorXd::Map(samples.value(row * count / rows), outputs);
  }
  means_ = (rest.colwise().minCoeff() / 2 + rest.colwise().maxCoeff() / 2).transpose();
  spreads_ = rest.colwise().maxCoeff().transpose() - means_;
  for (Index output = 0; output < outputs; ++output) {
    spreads_[output] = std::max(spreads_[output], samples.noise_of(as_size(output)).level);
  }
  spreads_ = spreads_.cwiseMax(std::numeric_limits<double>::min())
                 .cwiseMax(means_.cwiseAbs() * (kRoundOff / kTolerance));
  Vector left(outputs);
  for (Index output = 0; output < outputs; ++output) {
    auto column = rest.col(output);
    column = (column.array() - means_[output]) / spreads_[output];
    const double mean = column.mean();
    column.array() -= mean;
    means_[output] += mean * spreads_[output];
    left[output] = column.squaredNorm();
  }
  const Vector weights =
      (spreads_ / (kRoundOff * spreads_.maxCoeff())).cwiseMin(1).array().square();

  std::vector<Vector> parts;  // Of each output, along each direction.
  std::vector<double> history;
  while (columns_.size() + 1 < std::max<std::size_t>(rows, 2)) {
    Index pivot = 0;
    const double largest =
        std::sqrt(left.cwiseProduct(weights).maxCoeff(&pivot) / static_cast<double>(rows));
    const std::size_t rank = columns_.size();
    const bool stalls = rank >= kHighRank && largest > history[rank - kStallingColumns] / 2 &&
                        largest < history[0] / 4;
    if (rank > 0 && (largest < (rank < kHighRank ? kTolerance : kHighRankTolerance) || stalls)) {
      break;
    }
    workers.poll();
    history.push_back(largest);
    columns_.push_back(as_size(pivot));
    const Vector direction = rest.col(pivot).normalized();
    Vector& part = parts.emplace_back(outputs);
    workers.for_each(samples.outputs, static_cast<double>(rows) / 1000,
                     [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                       for (Index output = as_index(begin); output < as_index(end); ++output) {
                         part[output] = rest.col(output).dot(direction);
                         rest.col(output) -= part[output] * direction;
                         left[output] = rest.col(output).squaredNorm();
                       }
                     });
  }
  remainders_ = (left / static_cast<double>(rows)).cwiseSqrt();

  mixture_.resize(outputs, as_index(columns_.size()));
  for (std::size_t i = columns_.size(); i-- > 0;) {
    auto column = mixture_.col(as_index(i));
    column = parts[i];
    for (std::size_t later = i + 1; later < columns_.size(); ++later) {
      column -= parts[i][as_index(columns_[later])] * mixture_.col(as_index(later));
    }
    const double own = parts[i][as_index(columns_[i])];
    column *= own > 0 ? 1 / own : 0;
  }
  column_means_ = means_(columns_);
  column_spreads_ = spreads_(columns_);
}

Skeleton Skeleton::select(const std::vector<std::size_t>& outputs) const {
  Skeleton part;
  part.columns_ = mixture_.size() == 0 ? outputs : columns_;
  if (mixture_.size() > 0) {
    part.mixture_ = mixture_(outputs, Eigen::seqN(0, mixture_.cols()));
    part.means_ = means_(outputs);
    part.spreads_ = spreads_(outputs);
    part.column_means_ = column_means_;
    part.column_spreads_ = column_spreads_;
    part.remainders_ = remainders_(outputs);
  }
  return part;
}

void Skeleton::expand(const double* values, double* outputs) const {
  if (mixture_.size() == 0) {
    std::copy_n(values, columns_.size(), outputs);
    return;
  }
  auto result = Vector::Map(outputs, mixture_.rows());
  result.setZero();
  for (Index i = 0; i < mixture_.cols(); ++i) {
    result += (values[i] - column_means_[i]) / column_spreads_[i] * mixture_.col(i);
  }
  result = means_ + result.cwiseProduct(spreads_);
}

void Skeleton::expand_change(const double* changes, double* outputs, std::size_t stride) const {
  const Index size = mixture_.size() == 0 ? as_index(columns_.size()) : mixture_.rows();
  Eigen::Map<Vector, 0, Eigen::InnerStride<>> result(outputs, size,
                                                     Eigen::InnerStride<>(as_index(stride)));
  if (mixture_.size() == 0) {
    result = Vector::Map(changes, size);
    return;
  }
  result.setZero();
  for (Index i = 0; i < mixture_.cols(); ++i) {
    result += changes[i] / column_spreads_[i] * mixture_.col(i);
  }
  result = result.cwiseProduct(spreads_);
}

void Skeleton::expand_error(const double* errors, double* outputs) const {
  if (mixture_.size() == 0) {
    std::copy_n(errors, columns_.size(), outputs);
    return;
  }
  auto result = Vector::Map(outputs, mixture_.rows());
  result = remainders_.cwiseAbs2();
  for (Index i = 0; i < mixture_.cols(); ++i) {
    result += (errors[i] / column_spreads_[i] * mixture_.col(i)).cwiseAbs2();
  }
  result = result.cwiseSqrt().cwiseProduct(spreads_);
}

}  // namespace annr::detail
