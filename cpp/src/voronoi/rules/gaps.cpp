#include "voronoi/rules/gaps.h"

#include <algorithm>
#include <cmath>

#include "numeric/power.h"

namespace annr::detail {
namespace {

// Logarithms are cut off this far below the highest, which gives zero densities a finite one.
constexpr double kDeepest = 1e9 * Sites::kHeightPerValue;

// The tail of a smooth peak has a bimodality of up to about 0.9, which must not pass for a jump.
constexpr std::size_t kSharpnessExponent = 32;

// Against a random heading whose coordinates are within a half of zero.
constexpr double kAimStrength = 2;

// Neighbours within this share of the farthest one's squared distance are all equally near.
constexpr double kNearShare = 0.01;

}  // namespace

// The site's own height, or something to stand for it.
double Gaps::base_height(const Cell& cell, std::size_t output) const {
  const double highest = sites_.ranges.highest(output);
  if (sites_.known(cell.site())) {
    const double own = sites_.height(cell.site())[output];
    return log_ ? std::max(own, highest - kDeepest) : own;
  }
  Neighbour nearest{HUGE_VAL, kNoPoint};
  for (const Neighbour& neighbour : cell.gathered()) {
    if (labels_ && sites_.known(neighbour.id) &&
        neighbour.squared_distance < nearest.squared_distance) {
      nearest = neighbour;
    }
  }
  return nearest.id == kNoPoint ? highest : sites_.height(nearest.id)[output];
}

void Gaps::begin(const Cell& cell) {
  const bool known = sites_.known(cell.site());
  base_.clear();
  for (const std::size_t output : scales_.guides()) {
    base_.push_back(base_height(cell, output));
  }
  status_.clear();
  catch_up(cell);
  cumulative_weights_.clear();
  if (known) {
    weigh_neighbours(cell);
  }
  flat_ = known && cumulative_weights_.empty();
  sharpness_ = cumulative_weights_.empty() ? 1 : 0;
  for (std::size_t guide = 0; guide < base_.size() && sharpness_ < 1; ++guide) {
    // A flat output gives NaN, which std::max passes over.
    sharpness_ = std::max(sharpness_, power(bimodality(guide), kSharpnessExponent));
  }
  sharpness_ = std::min(sharpness_, 1.0);
}

void Gaps::catch_up(const Cell& cell) {
  const std::size_t guides = base_.size();
  const std::size_t first = status_.size();
  if (first == cell.size()) {
    return;
  }
  status_.resize(cell.size());
  gaps_.resize(cell.size() * guides);
  for (std::size_t plane = first; plane < cell.size(); ++plane) {
    const PointId id = cell.neighbour(static_cast<PlaneId>(plane));
    const Status status = id == kNoPoint ? Status::Withdrawn : sites_.status[id];
    status_[plane] = status;
    for (std::size_t guide = 0; guide < guides; ++guide) {
      gaps_[plane * guides + guide] = status == Status::Known ? of(id, guide) : 0;
    }
  }
}

double Gaps::of(PointId site, std::size_t guide) const {
  const std::size_t output = scales_.guides()[guide];
  const double gap = sites_.height(site)[output] - base_[guide];
  if (labels_) {
    return gap == 0 ? 0 : 1;
  }
  return (log_ ? std::max(gap, -kDeepest) : gap) * scales_.per_height(output);
}

// By squared gap and nearness.
void Gaps::weigh_neighbours(const Cell& cell) {
  const double softening = kNearShare * cell.gathered().back().squared_distance;
  const std::size_t guides = base_.size();
  cumulative_weights_.resize(cell.size());
  double sum = 0;
  for (PlaneId plane = 0; plane < cell.size(); ++plane) {
    const double nearness = softening / (power(cell.distance(plane), 2) + softening);
    for (std::size_t guide = 0; guide < guides; ++guide) {
      sum += power(nearness * gaps_[plane * guides + guide], 2);
    }
    cumulative_weights_[plane] = sum;
  }
  if (!(sum > 0)) {
    cumulative_weights_.clear();
  }
}

// Sarle's coefficient, (skewness^2 + 1) / kurtosis, of the neighbours' gaps and the site's own 0.
double Gaps::bimodality(std::size_t guide) const {
  const std::size_t guides = base_.size();
  double count = 1;
  double sum = 0;
  for (std::size_t plane = 0; plane < status_.size(); ++plane) {
    count += status_[plane] == Status::Known ? 1 : 0;
    sum += gaps_[plane * guides + guide];
  }
  const double mean = sum / count;
  double second = power(mean, 2);
  double third = -second * mean;
  double fourth = second * second;
  for (std::size_t plane = 0; plane < status_.size(); ++plane) {
    if (status_[plane] == Status::Known) {
      const double offset = gaps_[plane * guides + guide] - mean;
      const double square = offset * offset;
      second += square;
      third += square * offset;
      fourth += square * square;
    }
  }
  return (power(third, 2) + power(second, 3) / count) / (fourth * second);
}

// The vertices that straddle a jump may be few, and a climb from elsewhere ends in a flat hole.
void Gaps::aim(const Cell& cell, Random& random, double* heading) const {
  if (cumulative_weights_.empty() || random.uniform() > sharpness_) {
    return;
  }
  const auto plane = static_cast<PlaneId>(random.pick(cumulative_weights_));
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    heading[axis] += kAimStrength * cell.normal(plane, axis);
  }
}

double Gaps::deviation(const PlaneId* planes, std::size_t known) const {
  const std::size_t guides = base_.size();
  double squares = 0;
  for (std::size_t guide = 0; guide < guides && known > 1; ++guide) {
    double sum = 0;
    for (std::size_t i = 0; i < sites_.dimension; ++i) {
      const double gap = gaps_[planes[i] * guides + guide];
      sum += gap;
      squares += gap * gap;
    }
    squares -= sum * sum / static_cast<double>(known);
  }
  return std::sqrt(std::max(squares, 0.0) / static_cast<double>(sites_.dimension));
}

}  // namespace annr::detail
