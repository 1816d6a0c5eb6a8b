#include "space/embedding.h"

#include <algorithm>
#include <cmath>

namespace annr::detail {
namespace {

// As a share of each side: room for finite differences and solvers' trial steps at a wall.
constexpr double kExtrapolation = 0.05;

constexpr double kTurn = 6.283185307179586;

double inside(double coordinate, double side) {
  return std::clamp(coordinate, -kExtrapolation * side, (1 + kExtrapolation) * side);
}

double angle(double coordinate, double side) {
  return kTurn * (std::fmod(coordinate, side) / side);
}

}  // namespace

Embedding::Embedding(const Frame& frame) : frame_(frame) {
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    const double side = frame.sides()[axis];
    if (frame.periodic(axis)) {
      lower_.insert(lower_.end(), 2, -side / kTurn);
      upper_.insert(upper_.end(), 2, side / kTurn);
    } else {
      lower_.push_back(0);
      upper_.push_back(side);
    }
  }
}

void Embedding::embed(const double* working, double* embedded) const {
  for (std::size_t axis = 0; axis < frame_.dimension(); ++axis) {
    const double side = frame_.sides()[axis];
    if (frame_.periodic(axis)) {
      *embedded++ = side / kTurn * std::cos(angle(working[axis], side));
      *embedded++ = side / kTurn * std::sin(angle(working[axis], side));
    } else {
      *embedded++ = inside(working[axis], side);
    }
  }
}

Table Embedding::embed_all(const double* working, std::size_t count) const {
  Table places(as_index(count), as_index(dimension()));
  for (std::size_t row = 0; row < count; ++row) {
    embed(working + row * frame_.dimension(), &places(as_index(row), 0));
  }
  return places;
}

double Embedding::overshoot(const double* working, double* distances) const {
  double farthest = 0;
  for (std::size_t axis = 0; axis < frame_.dimension(); ++axis) {
    const double side = frame_.sides()[axis];
    if (frame_.periodic(axis)) {
      distances = std::fill_n(distances, 2, 0.0);
    } else {
      *distances = working[axis] - inside(working[axis], side);
      farthest = std::max(farthest, std::abs(*distances++) / side);
    }
  }
  return farthest;
}

void Embedding::pull_back(const double* working, const double* embedded_gradient,
                          double* gradient) const {
  const double* slope = embedded_gradient;
  for (std::size_t axis = 0; axis < frame_.dimension(); ++axis, ++slope) {
    const double side = frame_.sides()[axis];
    if (frame_.periodic(axis)) {
      const double turned = angle(working[axis], side);
      gradient[axis] = slope[1] * std::cos(turned) - slope[0] * std::sin(turned);
      ++slope;
    } else {
      gradient[axis] = inside(working[axis], side) == working[axis] ? *slope : 0;
    }
  }
}

}  // namespace annr::detail
