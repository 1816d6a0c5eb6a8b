#pragma once

#include <cstddef>
#include <vector>

#include "numeric/dimension.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Weights w on up to d + 1 affinely independent points x, which descend to the least
//
//   sum of w |x - target|^2  +  stiffness |sum of w x - target|^2.
//
// The minimum over all samples is on a Delaunay face. As the stiffness grows, the weights become
// the barycentric coordinates of the target, or of the hull's point nearest to it.
class Face {
 public:
  using Weights = std::array<double, kMaxDimension + 1>;

  explicit Face(std::size_t dimension);
  Face(const Face&) = delete;
  Face& operator=(const Face&) = delete;

  void start(const double* target, PointId id, const double* point);

  std::size_t size() const { return vertices_.size(); }
  PointId id(std::size_t vertex) const { return vertices_[vertex].id; }
  double weight(std::size_t vertex) const { return vertices_[vertex].weight; }
  const double* point(std::size_t vertex) const { return vertices_[vertex].point; }

  // Whether this image of a sample is a vertex. On a torus, several images of one may be.
  bool has(PointId id, const double* point) const;

  // The distance from the target to a vertex, and to the face's affine hull.
  double distance(std::size_t vertex) const;
  double height() const;

  // Moves to the best weights on these vertices, dropping those whose weight reaches zero.
  void descend(double stiffness);

  // The centre of a sphere through the vertices. A sample can lower the sum if and only if it is
  // inside. Valid after descend().
  void centre(double* point) const;

  // How far inside that sphere a point is, in squared distance; 0 unless beyond rounding.
  double intrusion(const double* point) const;

  // Takes an intruding point, in exchange for a vertex if it lies in the affine hull.
  void add(PointId id, const double* point);

  // Takes the weights of infinite stiffness if none is negative, and says whether it did.
  bool snap();

  // The gradient, within the face, of the linear function with these values at the vertices.
  void gradient(const Weights& values, double* gradient) const;

 private:
  struct Vertex {
    PointId id;
    const double* point;
    double weight;
  };

  const double* keep(const double* point);
  double* axis(std::size_t edge) { return &axes_[edge * dimension_]; }
  const double* axis(std::size_t edge) const { return &axes_[edge * dimension_]; }
  double dot(const double* a, const double* b) const;
  double decompose(const double* point, std::size_t edges, double* along, double* rest) const;
  void factorise(std::size_t first_edge);
  void barycentric(const double* along, Weights& weights) const;
  void remove(std::size_t vertex);

  std::size_t dimension_;
  const double* target_ = nullptr;
  std::vector<Vertex> vertices_;
  std::vector<double> points_;  // Room for the vertices' coordinates, and one more's.

  // The edges from the first vertex: orthonormal axes that span them, and their coordinates. This
  // QR factorisation grows by an edge in d^2 steps; Eigen's would start over, in d^3.
  std::vector<double> axes_;
  std::vector<double> edges_;
  Coordinates circumcentre_{};  // On those axes, like the next.
  Coordinates target_along_{};
  Coordinates target_across_{};
  Coordinates centre_{};  // From the first vertex.
};

}  // namespace annr::detail
