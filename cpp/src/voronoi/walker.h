#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "numeric/dimension.h"
#include "voronoi/cell.h"
#include "voronoi/sites.h"
#include "voronoi/vertex.h"

namespace annr::detail {

// Whether a move trusts the cell's planes, or checks its end against all sites.
enum class Care { Local, Verified };

// Moves over a cell by casting rays.
template <std::size_t D>
class Walker {
 public:
  // It looks for intruders with the given thoroughness; see PointIndex.
  Walker(const Sites& sites, Cell& cell, double thoroughness)
      : sites_(sites), cell_(cell), thoroughness_(thoroughness) {}

  // Goes from a point of the cell to a vertex in d casts, each along the face that the last one
  // reached, and as far as can be towards `heading`. Fails if the sites do not span the space.
  bool descend(Vertex<D>& vertex, const double* start, const double* heading, Care care) {
    const std::size_t dimension = vertex.dimension();
    vertex.start_at(start);
    for (std::size_t held = 0; held < dimension; ++held) {
      Coordinates direction;
      std::fill_n(direction.data(), dimension, 0);
      for (std::size_t slot = held; slot < dimension; ++slot) {
        const double weight = vertex.dot(heading, vertex.edge(slot)) + kLeastWeight;
        for (std::size_t axis = 0; axis < dimension; ++axis) {
          direction[axis] += weight * vertex.edge(slot)[axis];
        }
      }
      Hit hit = cast(vertex, held, direction.data(), care);
      if (hit.item < 0) {
        reverse(direction.data(), direction.data(), dimension);
        hit = cast(vertex, held, direction.data(), care);
      }
      if (hit.item < 0) {
        return care == Care::Local && descend(vertex, start, heading, Care::Verified);
      }
      vertex.advance(direction.data(), hit.distance);
      vertex.join(cell_, held, static_cast<PlaneId>(hit.item));
    }
    return true;
  }

  // Follows the edge that leaves the plane in `slot` to the next vertex. Fails if it has no end.
  bool step(const Vertex<D>& from, std::size_t slot, Vertex<D>& to, Care care) {
    const Hit end = look_along(from, slot, care);
    if (end.item < 0) {
      return false;
    }
    to = from;
    move(to, slot, end);
    return true;
  }

  // The two halves of a step: finding the plane that ends an edge, and going there.
  Hit look_along(const Vertex<D>& from, std::size_t slot, Care care) {
    Coordinates direction;
    reverse(from.edge(slot), direction.data(), from.dimension());
    return cast(from, from.dimension(), direction.data(), care);
  }

  void move(Vertex<D>& vertex, std::size_t slot, const Hit& end) const {
    vertex.advance(vertex.edge(slot), -end.distance);
    vertex.exchange(cell_, slot, static_cast<PlaneId>(end.item));
  }

  // Looks for a site inside the sphere around `position` through the cell's own site, and gives the
  // cell its plane.
  bool admit_intruder(const double* position) {
    Coordinates centre;
    double squared_radius = 0;
    for (std::size_t axis = 0; axis < (D > 0 ? D : sites_.dimension); ++axis) {
      centre[axis] = cell_.centre()[axis] + position[axis];
      squared_radius += position[axis] * position[axis];
    }
    if (4 * squared_radius < cell_.complete_radius() * cell_.complete_radius()) {
      return false;
    }
    const PointId nearest = sites_.index.nearest(centre.data(), squared_radius, thoroughness_).id;
    return nearest != kNoPoint && cell_.add(nearest, centre.data());
  }

 private:
  // The domain is at most 1 across, so rounding cannot tell a wider sphere from a half-space.
  static constexpr double kHorizon = 1e6;

  // Serves a heading that is square to the face.
  static constexpr double kLeastWeight = 1e-30;

  static void reverse(const double* direction, double* reversed, std::size_t dimension) {
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      reversed[axis] = -direction[axis];
    }
  }

  Hit cast(const Vertex<D>& from, std::size_t held, const double* direction, Care care) {
    const double length = std::sqrt(from.dot(direction, direction));
    if (!(length > 0 && length < HUGE_VAL)) {
      return {-1, 0};
    }
    while (true) {
      const Hit hit = cell_.cast(from.position(), direction, length, from.planes(), held);
      if (care == Care::Local) {
        return hit;
      }
      const double distance = std::min(hit.distance, kHorizon / length);
      Coordinates end;
      for (std::size_t axis = 0; axis < from.dimension(); ++axis) {
        end[axis] = from.position()[axis] + distance * direction[axis];
      }
      if (!admit_intruder(end.data())) {
        return hit;
      }
    }
  }

  const Sites& sites_;
  Cell& cell_;
  double thoroughness_;
};

}  // namespace annr::detail
