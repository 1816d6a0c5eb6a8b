#include "models/linear/face.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

// A vertex must rise this far above the others' affine hull, relative to its distance.
constexpr double kLeastRise = 1e-11;

}  // namespace

Face::Face(std::size_t dimension)
    : dimension_(dimension),
      points_((dimension + 2) * dimension),
      axes_(dimension * dimension),
      edges_(dimension * dimension) {
  vertices_.reserve(dimension + 2);
}

void Face::start(const double* target, PointId id, const double* point) {
  target_ = target;
  vertices_.clear();
  vertices_.push_back({id, keep(point), 1});
  factorise(0);
}

// Copies a point to a place that no vertex uses.
const double* Face::keep(const double* point) {
  double* place = points_.data();
  while (std::any_of(vertices_.begin(), vertices_.end(),
                     [&](const Vertex& vertex) { return vertex.point == place; })) {
    place += dimension_;
  }
  std::copy_n(point, dimension_, place);
  return place;
}

bool Face::has(PointId id, const double* point) const {
  return std::any_of(vertices_.begin(), vertices_.end(), [&](const Vertex& vertex) {
    return vertex.id == id && std::equal(point, point + dimension_, vertex.point);
  });
}

double Face::dot(const double* a, const double* b) const {
  double sum = 0;
  for (std::size_t k = 0; k < dimension_; ++k) {
    sum += a[k] * b[k];
  }
  return sum;
}

double Face::distance(std::size_t vertex) const {
  double square = 0;
  for (std::size_t k = 0; k < dimension_; ++k) {
    square += (point(vertex)[k] - target_[k]) * (point(vertex)[k] - target_[k]);
  }
  return std::sqrt(square);
}

double Face::height() const { return std::sqrt(dot(target_across_.data(), target_across_.data())); }

// Splits the way from the first vertex to `point` into coordinates along the first axes and a
// rest across them, and returns its squared length. Gram-Schmidt, repeated if much cancels.
double Face::decompose(const double* point, std::size_t edges, double* along, double* rest) const {
  for (std::size_t k = 0; k < dimension_; ++k) {
    rest[k] = point[k] - vertices_[0].point[k];
  }
  const double square = dot(rest, rest);
  std::fill_n(along, edges, 0.0);
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t edge = 0; edge < edges; ++edge) {
      const double share = dot(axis(edge), rest);
      along[edge] += share;
      for (std::size_t k = 0; k < dimension_; ++k) {
        rest[k] -= share * axis(edge)[k];
      }
    }
    if (edges == dimension_) {
      std::fill_n(rest, dimension_, 0.0);
      break;
    }
    if (dot(rest, rest) > 0.01 * square) {
      break;
    }
  }
  return square;
}

void Face::factorise(std::size_t first_edge) {
  for (std::size_t edge = first_edge; edge + 1 < size(); ++edge) {
    double* along = &edges_[edge * dimension_];
    double power = decompose(vertices_[edge + 1].point, edge, along, axis(edge)) / 2;
    along[edge] = std::sqrt(dot(axis(edge), axis(edge)));
    const double inverse = 1 / along[edge];
    for (std::size_t k = 0; k < dimension_; ++k) {
      axis(edge)[k] *= inverse;
    }
    for (std::size_t k = 0; k < edge; ++k) {
      power -= along[k] * circumcentre_[k];
    }
    circumcentre_[edge] = power * inverse;
  }
  decompose(target_, size() - 1, target_along_.data(), target_across_.data());
}

void Face::barycentric(const double* along, Weights& weights) const {
  weights[0] = 1;
  for (std::size_t edge = size() - 1; edge-- > 0;) {
    double rest = along[edge];
    for (std::size_t later = edge + 1; later + 1 < size(); ++later) {
      rest -= edges_[later * dimension_ + edge] * weights[later + 1];
    }
    weights[edge + 1] = rest / edges_[edge * dimension_ + edge];
    weights[0] -= weights[edge + 1];
  }
}

void Face::remove(std::size_t vertex) {
  vertices_.erase(vertices_.begin() + static_cast<std::ptrdiff_t>(vertex));
  factorise(vertex == 0 ? 0 : vertex - 1);
}

void Face::descend(double stiffness) {
  for (;;) {
    Coordinates mean;
    for (std::size_t edge = 0; edge + 1 < size(); ++edge) {
      mean[edge] = target_along_[edge] + (target_along_[edge] - circumcentre_[edge]) / stiffness;
    }
    Weights goal;
    barycentric(mean.data(), goal);
    double share = 1;
    std::size_t leaving = size();
    for (std::size_t i = 0; i < size(); ++i) {
      if (goal[i] < 0 && weight(i) <= share * (weight(i) - goal[i])) {
        share = weight(i) / (weight(i) - goal[i]);
        leaving = i;
      }
      if (!std::isfinite(goal[i])) {  // Points that all but coincide.
        share = 0;
        leaving = size() - 1;
        break;
      }
    }
    for (std::size_t i = 0; share > 0 && i < size(); ++i) {
      vertices_[i].weight = std::max(0.0, weight(i) + share * (goal[i] - weight(i)));
    }
    if (leaving == size()) {
      break;
    }
    remove(leaving);
  }
  for (std::size_t k = 0; k < dimension_; ++k) {
    centre_[k] = (1 + stiffness) * target_across_[k];
  }
  for (std::size_t edge = 0; edge + 1 < size(); ++edge) {
    for (std::size_t k = 0; k < dimension_; ++k) {
      centre_[k] += circumcentre_[edge] * axis(edge)[k];
    }
  }
}

void Face::centre(double* point) const {
  for (std::size_t k = 0; k < dimension_; ++k) {
    point[k] = vertices_[0].point[k] + centre_[k];
  }
}

double Face::intrusion(const double* point) const {
  double sum = 0;
  double size = 0;
  for (std::size_t k = 0; k < dimension_; ++k) {
    const double step = point[k] - vertices_[0].point[k];
    sum += step * (2 * centre_[k] - step);
    size += std::abs(centre_[k]) + std::abs(step);
  }
  return sum > 1e-15 * size ? sum : 0;  // Coordinates are about 1, and good to about 1e-16.
}

void Face::add(PointId id, const double* point) {
  Coordinates along;
  Coordinates rest;
  const double square = decompose(point, size() - 1, along.data(), rest.data());
  if (dot(rest.data(), rest.data()) > kLeastRise * kLeastRise * square) {
    vertices_.push_back({id, keep(point), 0});
    factorise(size() - 2);
    return;
  }
  // Shift weight from the point's own barycentric combination to the point, while there is any.
  Weights combination;
  barycentric(along.data(), combination);
  double shift = 2;
  std::size_t leaving = 0;
  for (std::size_t i = 0; i < size(); ++i) {
    if (combination[i] > kLeastRise && weight(i) < shift * combination[i]) {
      shift = weight(i) / combination[i];
      leaving = i;
    }
  }
  for (std::size_t i = 0; i < size(); ++i) {
    vertices_[i].weight = std::max(0.0, weight(i) - shift * combination[i]);
  }
  vertices_.push_back({id, keep(point), shift});
  remove(leaving);
}

bool Face::snap() {
  Weights goal;
  barycentric(target_along_.data(), goal);
  if (!std::all_of(goal.data(), goal.data() + size(), [](double w) { return w >= -1e-13; })) {
    return false;
  }
  for (std::size_t i = 0; i < size(); ++i) {
    vertices_[i].weight = std::max(goal[i], 0.0);
  }
  return true;
}

void Face::gradient(const Weights& values, double* gradient) const {
  std::fill_n(gradient, dimension_, 0.0);
  Coordinates slopes;
  for (std::size_t edge = 0; edge + 1 < size(); ++edge) {
    double rise = values[edge + 1] - values[0];
    for (std::size_t earlier = 0; earlier < edge; ++earlier) {
      rise -= edges_[edge * dimension_ + earlier] * slopes[earlier];
    }
    slopes[edge] = rise / edges_[edge * dimension_ + edge];
    for (std::size_t k = 0; k < dimension_; ++k) {
      gradient[k] += slopes[edge] * axis(edge)[k];
    }
  }
}

}  // namespace annr::detail
