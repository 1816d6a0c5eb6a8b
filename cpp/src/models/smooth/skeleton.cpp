#include "models/smooth/skeleton.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "data/significance.h"
#include "kernels/fitting.h"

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

// Below this share of the widest spread, an output waits for the others, so that round-off takes
// no columns. If it is more than that, it may then take so many, which bounds what the far tails of
// a spectrum cost.
constexpr double kRoundOff = 1e-13;
constexpr std::size_t kColumnsForSmall = 12;

// The decomposition is learnt from this many samples at most, evenly spread, and from a few rounds
// of so many that it then misses by this many times what it misses of those.
constexpr std::size_t kMostRows = 2048;
constexpr std::size_t kMostMissed = 256;
constexpr int kMissedRounds = 4;
constexpr double kMiss = 30;

std::size_t skeleton_milestone(std::size_t size) {
  std::size_t grain = 1;
  while (size / grain >= 32) {
    grain *= 2;
  }
  return size / grain * grain;
}

std::vector<std::size_t> evenly(std::size_t size, std::size_t most) {
  const std::vector<Index> rows = spread_rows(as_index(size), as_index(std::min(size, most)));
  return {rows.begin(), rows.end()};
}

}  // namespace

Skeleton::Skeleton(const Samples& samples, const Workers& workers)
    : milestone_(skeleton_milestone(samples.size())), rows_seen_(samples.size()) {
  if (samples.outputs <= kSeparateOutputs) {
    columns_.resize(samples.outputs);
    std::iota(columns_.begin(), columns_.end(), 0);
    return;
  }
  std::vector<std::size_t> rows = evenly(milestone_, kMostRows);
  decompose(samples, rows, workers);
  for (int round = 0; round < kMissedRounds; ++round) {
    const std::vector<std::size_t> missed = unexplained(samples, 0);
    const std::size_t before = rows.size();
    for (const std::size_t i : evenly(missed.size(), kMostMissed)) {
      if (std::find(rows.begin(), rows.end(), missed[i]) == rows.end()) {
        rows.push_back(missed[i]);
      }
    }
    if (rows.size() == before) {
      break;
    }
    has_late_rows_ = true;
    decompose(samples, rows, workers);
  }
}

bool Skeleton::still_suits(const Samples& samples) const {
  return mixture_.size() == 0 || samples.size() == rows_seen_ ||
         (!has_late_rows_ && skeleton_milestone(samples.size()) == milestone_ &&
          unexplained(samples, rows_seen_).empty());
}

std::vector<std::size_t> Skeleton::unexplained(const Samples& samples, std::size_t first) const {
  std::vector<std::size_t> rows;
  Vector expanded(mixture_.rows());
  for (std::size_t row = first; row < samples.size(); ++row) {
    CallScope::poll();
    const auto values = Vector::Map(samples.value(row), mixture_.rows());
    expand(values(columns_).eval().data(), expanded.data());
    if (!((expanded - values).array().abs() / spreads_.array() <= tolerances_.array()).all()) {
      rows.push_back(row);
    }
  }
  return rows;
}

// Gram and Schmidt's method, taking next the output of which most is left.
void Skeleton::decompose(const Samples& samples, const std::vector<std::size_t>& chosen,
                         const Workers& workers) {
  const Index outputs = as_index(samples.outputs);
  const std::size_t rows = chosen.size();
  const Samples seen = samples.subset(chosen);
  Matrix rest = Table::Map(seen.values.data(), as_index(rows), outputs);
  columns_.clear();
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
  Vector weights = (spreads_ / (kRoundOff * spreads_.maxCoeff())).cwiseMin(1).array().square();

  std::vector<Vector> parts;  // Of each output, along each direction.
  std::vector<double> history;
  std::size_t most = std::max<std::size_t>(rows, 2) - 1;
  bool serves_small = false;
  while (columns_.size() < most) {
    Index pivot = 0;
    const double largest =
        std::sqrt(left.cwiseProduct(weights).maxCoeff(&pivot) / static_cast<double>(rows));
    const std::size_t rank = columns_.size();
    const bool stalls = rank >= kHighRank && largest > history[rank - kStallingColumns] / 2 &&
                        largest < history[0] / 4;
    if (rank > 0 && (largest < (rank < kHighRank ? kTolerance : kHighRankTolerance) || stalls)) {
      if (std::exchange(serves_small, true) || weights.minCoeff() == 1) {
        break;
      }
      const Vector small = (weights.array() < 1).cast<double>();
      const std::vector<std::size_t> significant = significant_outputs(seen);
      weights.setZero();
      weights(significant) = small(significant);
      most = std::min(most, rank + kColumnsForSmall);
      continue;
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
  tolerances_ = kMiss * remainders_.cwiseMax(kTolerance);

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
