#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <vector>

#include "numeric/dimension.h"
#include "voronoi/cell.h"

namespace annr::detail {

// A vertex of a cell, that is a Delaunay simplex: the site, and the neighbours behind d planes.
struct VertexView {
  const PlaneId* planes;
  const double* position;  // The circumcentre, from the site.
  const double* edges;     // Row i has a dot product of 1 with normal i, and of 0 with the others.
  double determinant;      // Of the normals, without its sign.
};

// A vertex with the inverse of its matrix of normals. Row i of that inverse runs along the Voronoi
// edge that leaves plane i, and a step along it changes the inverse in O(d^2).
// D is the dimension, or 0 to give it at run time.
template <std::size_t D>
class Vertex {
 public:
  explicit Vertex(std::size_t dimension) : dimension_(dimension) {
    if constexpr (D == 0) {
      planes_.resize(dimension);
      position_.resize(dimension);
      edges_.resize(dimension * dimension);
    }
  }

  std::size_t dimension() const { return D > 0 ? D : dimension_; }
  const PlaneId* planes() const { return planes_.data(); }
  const double* position() const { return position_.data(); }
  const double* edge(std::size_t slot) const { return &edges_[slot * dimension()]; }
  VertexView view() const { return {planes(), position(), edges_.data(), determinant_}; }

  double dot(const double* a, const double* b) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      sum += a[axis] * b[axis];
    }
    return sum;
  }

  // Stands at a point on no plane yet, free to move along every axis.
  void start_at(const double* point) {
    std::copy_n(point, dimension(), position_.data());
    std::fill(edges_.begin(), edges_.end(), 0);
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      edges_[axis * dimension() + axis] = 1;
    }
    determinant_ = 1;
    fragile_ = false;
  }

  void advance(const double* direction, double distance) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      position_[axis] += distance * direction[axis];
    }
  }

  // Takes one more plane after the first `held`; the edges from there on span the face reached.
  void join(const Cell& cell, std::size_t held, PlaneId plane) {
    Rates rates = rates_against(cell, plane);
    std::size_t steepest = held;
    for (std::size_t slot = held + 1; slot < dimension(); ++slot) {
      steepest = std::abs(rates[slot]) > std::abs(rates[steepest]) ? slot : steepest;
    }
    if (steepest != held) {
      std::swap(rates[held], rates[steepest]);
      std::swap_ranges(row(held), row(held) + dimension(), row(steepest));
    }
    pivot(held, plane, rates);
  }

  // Leaves the plane in `slot` for `plane`, which ends that edge.
  void exchange(const Cell& cell, std::size_t slot, PlaneId plane) {
    if (fragile_) {
      planes_[slot] = plane;
      refactor(cell);
    } else {
      pivot(slot, plane, rates_against(cell, plane));
    }
  }

 private:
  template <class T, std::size_t N>
  using Array = std::conditional_t<D == 0, std::vector<T>, std::array<T, N>>;
  using Rates = std::array<double, D == 0 ? kMaxDimension : D>;

  // Edges this long, squared, mark a sliver whose rounding errors the next step must not inherit.
  static constexpr double kFragile = 1e6;

  double* row(std::size_t slot) { return &edges_[slot * dimension()]; }

  Rates rates_against(const Cell& cell, PlaneId plane) const {
    Rates normal;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      normal[axis] = cell.normal(plane, axis);
    }
    Rates rates;
    for (std::size_t slot = 0; slot < dimension(); ++slot) {
      rates[slot] = dot(normal.data(), edge(slot));
    }
    return rates;
  }

  void pivot(std::size_t slot, PlaneId plane, const Rates& rates) {
    const double inverse = 1 / rates[slot];
    Rates scaled;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      scaled[axis] = edge(slot)[axis] * inverse;
    }
    for (std::size_t other = 0; other < dimension(); ++other) {
      for (std::size_t axis = 0; axis < dimension(); ++axis) {
        row(other)[axis] -= rates[other] * scaled[axis];
      }
    }
    std::copy_n(scaled.data(), dimension(), row(slot));
    planes_[slot] = plane;
    determinant_ *= std::abs(rates[slot]);
    fragile_ = fragile_ || dot(scaled.data(), scaled.data()) > kFragile;
  }

  void refactor(const Cell& cell) {
    const Rates origin{};
    start_at(origin.data());
    for (std::size_t slot = 0; slot < dimension(); ++slot) {
      join(cell, slot, planes_[slot]);
    }
    for (std::size_t slot = 0; slot < dimension(); ++slot) {
      advance(edge(slot), cell.offset(planes_[slot]));
    }
  }

  std::size_t dimension_;
  Array<PlaneId, D> planes_{};
  Array<double, D> position_{};
  Array<double, D * D> edges_{};
  double determinant_ = 1;
  bool fragile_ = false;
};

}  // namespace annr::detail
