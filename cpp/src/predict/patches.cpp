#include "predict/patches.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "predict/boundary.h"
#include "predict/error.h"

namespace annr::detail {
namespace {

constexpr std::size_t kCloudPerAxis = 16;
constexpr std::size_t kLargestCloud = 160;
constexpr std::size_t kWideCloud = 2;
constexpr double kBlendGain = 0.85;  // The error of a blend of patches, against that of one.

std::size_t cloud_size_for(Index dimension) {
  return std::min(8 + kCloudPerAxis * static_cast<std::size_t>(dimension), kLargestCloud);
}

}  // namespace

Patches::Patches(Table points, Table values, bool log, const Frame& frame, const Workers& workers,
                 const Metric& earlier, std::size_t budget)
    : dimension_(points.cols()),
      log_(log),
      cloud_size_(cloud_size_for(dimension_)),
      values_(std::move(values)),
      metric_(learn_metric(points, values_, log, cloud_size_, frame, workers, earlier)),
      space_(std::move(points), metric_.stretch) {
  const auto outputs = static_cast<std::size_t>(values_.cols());
  const std::size_t patch_bytes =
      2 * sizeof(Patch) + cloud_size_ * (sizeof(PointId) + outputs * sizeof(double)) +
      static_cast<std::size_t>(dimension_ * dimension_) * sizeof(double);
  cache_.resize(std::min(static_cast<std::size_t>(values_.rows()), 1 + budget / patch_bytes));
}

double Patches::microseconds() const {
  return 0.1 * static_cast<double>(cloud_size_ * cloud_size_);
}

std::shared_ptr<const Patch> Patches::find(PointId centre) const {
  const std::lock_guard lock(mutex_);
  const std::shared_ptr<const Patch>& slot = cache_[centre % cache_.size()];
  return slot && slot->centre == centre ? slot : nullptr;
}

bool Patches::is_cached(PointId centre) const { return find(centre) != nullptr; }

std::shared_ptr<const Patch> Patches::get(PointId centre) const {
  std::shared_ptr<const Patch> patch = find(centre);
  if (!patch) {
    patch = std::make_shared<const Patch>(fit(centre));
    const std::lock_guard lock(mutex_);
    cache_[centre % cache_.size()] = patch;
  }
  return patch;
}

Patch Patches::fit(PointId centre) const {
  const Cloud cloud = space_.cloud(centre, cloud_size_, values_);
  if (is_two_valued(cloud)) {
    // A boundary alone is cheap to fit, and a longer stretch of it pins down its curvature.
    const Cloud wide = space_.cloud(centre, kWideCloud * cloud_size_, values_);
    if (is_two_valued(wide)) {
      Piece piece = fit_piece(wide, metric_.flatness, log_);
      if (is_simple(piece.spline, dimension_)) {
        return {centre, wide.radius, std::move(piece)};
      }
    }
  }
  Piece piece = fit_piece(cloud, metric_.flatness, log_);
  return {centre, cloud.radius, std::move(piece)};
}

Matrix Patches::offsets(const Patch& patch, const std::vector<const double*>& points,
                        const std::vector<Index>& rows) const {
  Matrix targets(static_cast<Index>(rows.size()), dimension_);
  const double* centre = space_.point(patch.centre);
  const double scale = 1 / patch.radius;
  for (Index i = 0; i < targets.rows(); ++i) {
    const double* point = points[static_cast<std::size_t>(rows[static_cast<std::size_t>(i)])];
    for (Index axis = 0; axis < dimension_; ++axis) {
      targets(i, axis) = (point[axis] - centre[axis]) * scale;
    }
  }
  return targets;
}

Vector Patches::doubt(const Patch& patch, const Piece& piece, const double* point,
                      double cap) const {
  const Spline& spline = piece.spline;
  if (spline.ids.empty()) {
    return Vector::Zero(values_.cols());
  }
  const Matrix target = offsets(patch, {point}, {0});
  const Matrix points = space_.offsets(spline.ids, patch.centre, patch.radius);
  if (!piece.below) {
    const Vector miss =
        kBlendGain * expected_miss(spline, points, values_(spline.ids, Eigen::all), target);
    const Vector most = (piece.highest - piece.lowest) / 4;
    return (miss.array() < most.array()).select(miss, most);
  }
  Nodes nodes(stretched(points, spline.stretch));
  const double side =
      spline.constant[0] + nodes.kernel(stretched(target, spline.stretch).data(), spline.flatness)
                               .dot(spline.weights.col(0));
  Vector errors = doubt(patch, side > 0 ? *piece.above : *piece.below, point, cap);
  if (std::abs(side) < 1) {  // Within the margin, the point may be on the other side.
    const Table below = evaluate(patch, *piece.below, {point});
    const Table above = evaluate(patch, *piece.above, {point});
    const double chance = 1 - std::abs(side);
    for (Index output = 0; output < errors.size(); ++output) {
      errors[output] += chance * std::min(cap, difference(below(0, output), above(0, output)));
    }
  }
  return errors;
}

Table Patches::evaluate(const Patch& patch, const Piece& piece,
                        const std::vector<const double*>& points) const {
  std::vector<Index> rows(points.size());
  std::iota(rows.begin(), rows.end(), 0);
  Table values(static_cast<Index>(points.size()), values_.cols());
  evaluate(patch, piece, points, rows, values);
  return values;
}

void Patches::evaluate(const Patch& patch, const Piece& piece,
                       const std::vector<const double*>& points, const std::vector<Index>& rows,
                       Table& values) const {
  const Spline& spline = piece.spline;
  if (spline.ids.empty() || rows.empty()) {
    for (const Index row : rows) {
      values.row(row) = spline.constant;
    }
    return;
  }
  const Table seen = stretched(offsets(patch, points, rows), spline.stretch);
  Nodes nodes(stretched(space_.offsets(spline.ids, patch.centre, patch.radius), spline.stretch));

  std::vector<Index> below;
  std::vector<Index> above;
  for (Index i = 0; i < seen.rows(); ++i) {
    const Index row = rows[static_cast<std::size_t>(i)];
    const auto kernel = nodes.kernel(&seen(i, 0), spline.flatness);
    if (piece.below) {
      (spline.constant[0] + kernel.dot(spline.weights.col(0)) > 0 ? above : below).push_back(row);
      continue;
    }
    for (Index output = 0; output < spline.weights.cols(); ++output) {
      const double value = spline.constant[output] + kernel.dot(spline.weights.col(output));
      // In this order, the bounds also catch a NaN.
      values(row, output) = std::max(piece.lowest[output], std::min(value, piece.highest[output]));
    }
  }
  if (piece.below) {
    evaluate(patch, *piece.below, points, below, values);
    evaluate(patch, *piece.above, points, above, values);
  }
}

}  // namespace annr::detail
