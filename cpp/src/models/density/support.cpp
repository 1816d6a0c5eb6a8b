#include "models/density/support.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "kernels/fitting.h"
#include "models/density/training_set.h"
#include "numeric/dimension.h"
#include "numeric/normal.h"
#include "space/index/point_index.h"

namespace annr::detail {
namespace {

// The reach of the points that hold mass, in their widths on each axis.
constexpr double kReachInWidths = 2;

// The fit's time grows with its examples. Each side gives so many that are nearest to the other,
// and as many from among the rest.
constexpr Index kMaxExamples = 300;

std::vector<Index> telling_rows(const Table& own, const Table& others) {
  PointIndex index(as_size(others.cols()));
  index.insert(0, others.data(), as_size(others.rows()));
  std::vector<std::pair<double, Index>> keyed;
  keyed.reserve(as_size(own.rows()));
  for (Index row = 0; row < own.rows(); ++row) {
    keyed.emplace_back(index.nearest(&own(row, 0)).squared_distance, row);
  }
  for (const Index row : spread_rows(own.rows(), std::min(own.rows(), kMaxExamples))) {
    keyed[as_size(row)].first = -1;
  }
  return first_rows(std::move(keyed), 2 * kMaxExamples);
}

}  // namespace

Support::Support(const Frame& frame, const CensoredLogs& censored, const Support* earlier)
    : whitening_(frame, TrainingSet(frame, censored.finite).shallow_points(), true) {
  const Table inside = map(censored.finite.points);
  const Table outside = map(censored.excluded_points());
  // Examples are named by their turns, by which a later fit knows them again.
  Table places(censored.turns(), inside.cols());
  std::vector<Separator::Example> examples;
  const auto add = [&](Index turn, const double* place, double side) {
    places.row(turn) = Vector::Map(place, places.cols());
    examples.push_back({static_cast<std::uint32_t>(turn), side});
  };
  for (const Index row : telling_rows(inside, outside)) {
    add(censored.finite.turns[as_size(row)], &inside(row, 0), 1);
  }
  for (const Index row : telling_rows(outside, inside)) {
    add(censored.excluded_turns()[as_size(row)], &outside(row, 0), -1);
  }
  std::sort(examples.begin(), examples.end(),
            [](const auto& a, const auto& b) { return a.id < b.id; });
  separator_ = std::make_unique<const Separator>(
      Torus(as_size(places.cols())), places.data(), std::move(examples),
      earlier == nullptr ? nullptr : earlier->separator_.get());
}

void Support::map(const double* point, double* mapped) const {
  whitening_.map(point, mapped);
  auto place = Vector::Map(mapped, whitening_.dimension());
  const double radius =
      place.norm() / (kReachInWidths * std::sqrt(static_cast<double>(place.size())));
  place *= radius > 0 ? std::asinh(radius) / radius : 1;
}

Table Support::map(const Table& points) const {
  Table mapped(points.rows(), whitening_.dimension());
  for (Index row = 0; row < points.rows(); ++row) {
    map(&points(row, 0), &mapped(row, 0));
  }
  return mapped;
}

bool Support::contains(const double* point) const {
  Coordinates mapped;
  map(point, mapped.data());
  return separator_->mean(mapped.data()) >= 0;
}

double Support::chance(const double* point) const {
  Coordinates mapped;
  map(point, mapped.data());
  const auto [mean, variance] = separator_->belief(mapped.data());
  return normal_cdf(mean / std::sqrt(variance + separator_->noise()));
}

std::optional<Support> support_of(const Frame& frame, const CensoredLogs& censored,
                                  const Support* earlier) {
  if (censored.excluded_turns().empty()) {
    return std::nullopt;
  }
  return Support(frame, censored, earlier);
}

double with_border(double deviation, double chance) {
  if (chance >= 0.5) {
    return std::hypot(deviation, 2 * (1 - chance));
  }
  return chance < kNegligibleChance ? 0 : HUGE_VAL;
}

}  // namespace annr::detail
