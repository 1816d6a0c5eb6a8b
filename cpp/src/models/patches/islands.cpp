#include "models/patches/islands.h"

#include <algorithm>
#include <cmath>

namespace annr::detail::local {
namespace {

// Fewer would cut thin bands, whose samples are outnumbered by those beside them.
constexpr std::size_t kWitnessesPerAxis = 8;

// The way to a sample is tried in so many steps, which shorten towards it: a neck is narrow.
constexpr int kSteps = 12;

// A value within this share of the jump is nearer than the other side's, unless the sides meet.
constexpr double kSameSide = 0.25;

// Whether `middle` is within the sphere that has the other two at its poles.
bool is_between(const double* first, const double* middle, const double* last,
                std::size_t dimension) {
  double product = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    product += (first[axis] - middle[axis]) * (last[axis] - middle[axis]);
  }
  return product < 0;
}

}  // namespace

IslandTest::IslandTest(const Space& space, const Patch& patch, const double* mapped,
                       PointId nearest, std::vector<Neighbour>& witnesses)
    : space_(space), patch_(patch), mapped_(mapped), nearest_(nearest), witnesses_(witnesses) {}

bool IslandTest::is_confirmed(const Piece& piece, double own) const {
  return std::abs(space_.value(nearest_) - own) < kSameSide * piece.jump;
}

bool IslandTest::is_cut_off(const Spline& boundary, const double* sample) const {
  const auto is_above = [&](double share) {
    Place offset;
    for (std::size_t axis = 0; axis < space_.dimension(); ++axis) {
      const double place = mapped_[axis] + share * (sample[axis] - mapped_[axis]);
      offset[axis] = (place - space_.point(patch_.centre)[axis]) / patch_.radius;
    }
    return boundary(offset.data()) > 0;
  };
  const bool own = is_above(0);
  for (int step = 1; step < kSteps; ++step) {
    if (is_above(1 - std::pow(static_cast<double>(step) / kSteps, 2)) != own) {
      return true;
    }
  }
  return false;
}

bool IslandTest::is_island(const Piece& piece, double own, double other) const {
  const auto agrees = [&](PointId member) {
    const double value = space_.value(member);
    return std::abs(value - other) >= std::min(std::abs(value - own), piece.jump / 2);
  };
  if (agrees(nearest_)) {
    return false;
  }
  const std::size_t dimension = space_.dimension();
  if (witnesses_.empty()) {
    space_.index().nearest(mapped_, kWitnessesPerAxis * dimension, witnesses_);
    sort_by_distance(witnesses_);
  }
  const auto ally = std::find_if(witnesses_.begin(), witnesses_.end(),
                                 [&](const Neighbour& witness) { return agrees(witness.id); });
  if (ally == witnesses_.end()) {
    return true;
  }
  const double* toward = space_.point(ally->id);
  const auto is_in_the_way = [&](const Neighbour& witness) {
    return is_between(mapped_, space_.point(witness.id), toward, dimension);
  };
  const auto agrees_from_behind = [&](const Neighbour& witness) {
    return agrees(witness.id) && is_between(space_.point(witness.id), mapped_, toward, dimension);
  };
  return std::any_of(witnesses_.begin(), ally, is_in_the_way) &&
         std::none_of(ally, witnesses_.end(), agrees_from_behind) &&
         is_cut_off(piece.fit.spline, toward);
}

}  // namespace annr::detail::local
