#include "models/density/support.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "kernels/loops.h"
#include "models/density/training_set.h"
#include "numeric/power.h"

namespace annr::detail {
namespace {

using Mapped = std::array<double, kMaxKernelAxes>;

// The smooth border holds within this many widths of the cloud's centre, as a root mean square over
// the axes, where the mass is. It learns from points out to the second, so that it never
// extrapolates.
constexpr double kFittedRadius = 2.5;
constexpr double kLearntRadius = 4;

// Of each side, those nearest to the other. The fit's time grows with their number.
constexpr Index kMaxExamples = 500;

// Beyond a cliff, with less than this chance of being before it, a point has no error.
constexpr double kNegligibleChance = 0.025;

bool is_within(const double* mapped, Index dimension, double radius) {
  return Vector::Map(mapped, dimension).squaredNorm() <
         power(radius, 2) * static_cast<double>(dimension);
}

Table telling_examples(const Table& mapped, const PointIndex& others) {
  std::vector<std::pair<double, Index>> keyed;
  for (Index row = 0; row < mapped.rows(); ++row) {
    if (is_within(&mapped(row, 0), mapped.cols(), kLearntRadius)) {
      keyed.emplace_back(others.nearest(&mapped(row, 0)).squared_distance, row);
    }
  }
  return select(mapped, first_rows(std::move(keyed), kMaxExamples));
}

// Null if one side has no points.
std::unique_ptr<const Separator> separate(const Table& inside, const Table& outside) {
  if (inside.rows() == 0 || outside.rows() == 0) {
    return nullptr;
  }
  Table both(inside.rows() + outside.rows(), inside.cols());
  both << inside, outside;
  std::vector<Separator::Example> examples;
  examples.reserve(as_size(both.rows()));
  for (Index row = 0; row < both.rows(); ++row) {
    examples.push_back({static_cast<std::uint32_t>(row), row < inside.rows() ? 1.0 : -1.0});
  }
  return std::make_unique<const Separator>(Torus(as_size(both.cols())), both.data(),
                                           std::move(examples), nullptr);
}

}  // namespace

Support::Support(Chart chart, const Table& inside, const Table& outside, Border border)
    : chart_(std::move(chart)),
      inside_(as_size(chart_.dimension())),
      outside_(as_size(chart_.dimension())) {
  const Table mapped_inside = chart_.map(inside);
  const Table mapped_outside = chart_.map(outside);
  inside_.insert(0, mapped_inside.data(), as_size(inside.rows()));
  outside_.insert(0, mapped_outside.data(), as_size(outside.rows()));
  if (border == Border::Smooth) {
    separator_ = separate(telling_examples(mapped_inside, outside_),
                          telling_examples(mapped_outside, inside_));
  }
}

bool Support::is_fitted_at(const double* mapped) const {
  return separator_ && is_within(mapped, chart_.dimension(), kFittedRadius);
}

double Support::rough_chance(const double* mapped) const {
  const double in = inside_.nearest(mapped).squared_distance;
  const double out = outside_.nearest(mapped).squared_distance;
  return out * out / (in * in + out * out);
}

bool Support::contains(const double* point) const {
  Mapped mapped;
  chart_.map(point, mapped.data());
  return is_fitted_at(mapped.data()) ? separator_->mean(mapped.data()) >= 0
                                     : rough_chance(mapped.data()) >= 0.5;
}

double Support::chance(const double* point) const {
  Mapped mapped;
  chart_.map(point, mapped.data());
  if (!is_fitted_at(mapped.data())) {
    return rough_chance(mapped.data());
  }
  const auto [mean, variance] = separator_->belief(mapped.data());
  return std::erfc(-mean / std::sqrt(2 * (variance + separator_->noise()))) / 2;
}

std::optional<Support> support_of(const Frame& frame, const CensoredLogs& censored,
                                  Support::Border border) {
  const LogValues& data = censored.finite;
  const Index excluded = as_index(censored.excluded_logs.size());
  if (excluded == 0) {
    return std::nullopt;
  }
  return Support(Chart(frame, TrainingSet(frame, data).shallow_points(), true), data.points,
                 Table::Map(censored.excluded_points.data(), excluded, data.dimension()), border);
}

double with_border(double deviation, double chance) {
  if (chance >= 0.5) {
    return std::hypot(deviation, 2 * (1 - chance));
  }
  return chance < kNegligibleChance ? 0 : HUGE_VAL;
}

}  // namespace annr::detail
