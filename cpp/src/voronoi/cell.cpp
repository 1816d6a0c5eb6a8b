#include "voronoi/cell.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/dimension.h"
#include "numeric/prefetch.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// Ties are broken as in a power diagram: each site has a tiny weight, which shifts its bisectors by
// about this share, so that no more than d planes meet in a vertex even on a grid. Neighbouring
// cells agree on the outcome, and no point is moved.
constexpr double kTieBreak = 3e-9;

// These keep the shift above rounding and below notice where distances differ widely.
constexpr double kLeastLeverage = 0.02;
constexpr double kMostLeverage = 30;

double weight(PointId site) {
  return static_cast<double>(static_cast<std::uint32_t>(mix(site + std::uint64_t{1}))) * 0x1p-32;
}

// A ray runs along a plane if the cosine between it and the normal is smaller: the neighbour is
// coplanar with the face that the ray leaves, up to rounding.
constexpr double kParallel = 1e-10;

// A guessed radius may hold this many times the wanted sites before they have to be sorted.
constexpr double kMostPerWanted = 1.6;

// Closer sites have no direction worth the name, and count as one.
constexpr double kMinSquaredDistance = 1e-200;

}  // namespace

Cell::Cell(const Sites& sites, std::size_t neighbours, double thoroughness)
    : sites_(sites),
      kernels_(kernels()),
      wanted_(neighbours),
      thoroughness_(thoroughness),
      most_(static_cast<std::size_t>(kMostPerWanted * static_cast<double>(neighbours))),
      growth_(most_ + 1) {
  for (std::size_t count = 1; count <= most_; ++count) {
    growth_[count] = std::pow(static_cast<double>(wanted_) / static_cast<double>(count),
                              1 / static_cast<double>(sites.dimension));
  }
}

void Cell::gather(PointId site) {
  site_ = site;
  // A guess at the radius spares the query most of its sorting.
  radius_ = sites_.records[site].neighbourhood_radius > 0
                ? sites_.records[site].neighbourhood_radius
                : HUGE_VAL;
  std::size_t limit = 0;
  for (int attempt = 0;; ++attempt) {
    limit = radius_ < HUGE_VAL ? most_ : wanted_;
    sites_.index.nearest(centre(), limit, gathered_, radius_ * radius_, thoroughness_);
    if (2 * gathered_.size() > wanted_ || radius_ == HUGE_VAL) {
      break;
    }
    radius_ = attempt == 0 && gathered_.size() > 1 ? ideal_radius() : HUGE_VAL;
  }
  if (gathered_.size() == limit) {
    radius_ = std::sqrt(gathered_.back().squared_distance);
  }
  for (const Neighbour& neighbour : gathered_) {
    prefetch(&sites_.status[neighbour.id]);
    if (neighbour.id * sites_.outputs < sites_.heights.size()) {
      prefetch(sites_.height(neighbour.id));
    }
  }
  typical_squared_distance_ = gathered_.back().squared_distance / 4;
  weight_ = weight(site);

  std::fill_n(offsets_.begin(), count_, HUGE_VAL);
  count_ = 0;
  make_room(most_ + 2 * sites_.dimension);
  for (const Neighbour& neighbour : gathered_) {
    if (neighbour.squared_distance <= kMinSquaredDistance) {
      continue;
    }
    if (sites_.torus().wraps()) {
      Coordinates scratch;
      add_bisector(neighbour, sites_.torus().image(point(neighbour.id), centre(), scratch.data()),
                   1);
    } else {
      add_bisector(neighbour, sites_.index.coordinates(neighbour), sites_.index.column_stride());
    }
  }
}

// Two images of a site are a whole period apart.
bool Cell::has_bisector(PointId neighbour, const double* image) const {
  for (PlaneId plane = 0; plane < count_; ++plane) {
    bool same = neighbours_[plane] == neighbour;
    for (std::size_t axis = 0; same && axis < sites_.dimension; ++axis) {
      const double coordinate = centre()[axis] + normal(plane, axis) * distances_[plane];
      same = std::abs(coordinate - image[axis]) < sites_.torus().period(axis) / 2;
    }
    if (same) {
      return true;
    }
  }
  return false;
}

bool Cell::add(PointId neighbour, const double* place) {
  Coordinates scratch;
  const double* image = sites_.torus().image(point(neighbour), place, scratch.data());
  if (neighbour == site_ || has_bisector(neighbour, image)) {
    return false;
  }
  double squared_distance = 0;
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    const double gap = image[axis] - centre()[axis];
    squared_distance += gap * gap;
  }
  if (squared_distance <= kMinSquaredDistance) {
    return false;
  }
  make_room(count_ + 1);
  add_bisector({squared_distance, neighbour}, image, 1);
  return true;
}

void Cell::add_bisector(const Neighbour& neighbour, const double* to, std::size_t to_stride) {
  const double distance = std::sqrt(neighbour.squared_distance);
  const double inverse = 1 / distance;
  const double* from = centre();
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    normals_[axis * stride_ + count_] = (to[axis * to_stride] - from[axis]) * inverse;
  }
  const double leverage =
      std::clamp(typical_squared_distance_ * inverse * inverse, kLeastLeverage, kMostLeverage);
  const double shift = kTieBreak * leverage * (weight_ - weight(neighbour.id));
  offsets_[count_] = 0.5 * distance * (1 + shift);
  neighbours_[count_] = neighbour.id;
  distances_[count_++] = distance;
}

void Cell::add_wall(std::size_t axis, double sign, double offset) {
  make_room(count_ + 1);
  for (std::size_t other = 0; other < sites_.dimension; ++other) {
    normals_[other * stride_ + count_] = other == axis ? sign : 0;
  }
  offsets_[count_] = offset;
  neighbours_[count_] = kNoPoint;
  distances_[count_++] = 0;
}

void Cell::make_room(std::size_t count) {
  if (count <= stride_) {
    return;
  }
  // An odd number of cache lines keeps the columns from competing for the same cache sets.
  const std::size_t stride = padded(count + count / 2) | kLanes;
  AlignedDoubles normals(stride * sites_.dimension);
  for (std::size_t axis = 0; axis < sites_.dimension; ++axis) {
    std::copy_n(normals_.data() + axis * stride_, count_, &normals[axis * stride]);
  }
  offsets_.resize(stride, HUGE_VAL);
  neighbours_.resize(stride);
  distances_.resize(stride);
  normals_.swap(normals);
  stride_ = stride;
}

Hit Cell::cast(const double* origin, const double* direction, double length, const PlaneId* on,
               std::size_t on_count) {
  const auto first_hit = [&] {
    return kernels_.cast_ray({normals_.data(), stride_, count_, sites_.dimension}, offsets_.data(),
                             origin, direction, kParallel * length);
  };
  Hit hit = first_hit();
  if (hit.item < 0 ||
      std::find(on, on + on_count, static_cast<PlaneId>(hit.item)) == on + on_count) {
    return hit;
  }
  // Rounding has tilted the ray into a plane that it runs along: hide those and cast again.
  Coordinates hidden;
  for (std::size_t i = 0; i < on_count; ++i) {
    hidden[i] = std::exchange(offsets_[on[i]], HUGE_VAL);
  }
  hit = first_hit();
  for (std::size_t i = 0; i < on_count; ++i) {
    offsets_[on[i]] = hidden[i];
  }
  return hit;
}

}  // namespace annr::detail
