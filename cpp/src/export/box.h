#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace annr::detail::table {

// In the table's coordinates.
struct Box {
  std::vector<double> lower;
  std::vector<double> upper;

  std::size_t dimension() const { return lower.size(); }
  double width(std::size_t axis) const { return upper[axis] - lower[axis]; }

  bool contains(const double* u) const {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      if (!(u[axis] >= lower[axis] && u[axis] <= upper[axis])) {
        return false;
      }
    }
    return true;
  }

  void clamp(double* u) const {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      u[axis] = std::clamp(u[axis], lower[axis], upper[axis]);
    }
  }
};

// Weighted points in the table's coordinates, with a value at each.
struct Draws {
  explicit Draws(std::size_t dimension) : dimension(dimension) {}

  std::size_t size() const { return weights.size(); }
  const double* point(std::size_t row) const { return &points[row * dimension]; }

  double total_weight() const {
    double total = 0;
    for (const double weight : weights) {
      total += weight;
    }
    return total;
  }

  void add(const double* u, double weight, double value = 0) {
    points.insert(points.end(), u, u + dimension);
    weights.push_back(weight);
    values.push_back(value);
  }

  void add(const Draws& more) {
    for (std::size_t row = 0; row < more.size(); ++row) {
      add(more.point(row), more.weights[row], more.values[row]);
    }
  }

  // The rows for which `keeps(row)` holds.
  template <class Keeps>
  Draws select(const Keeps& keeps) const {
    Draws kept(dimension);
    for (std::size_t row = 0; row < size(); ++row) {
      if (keeps(row)) {
        kept.add(point(row), weights[row], values[row]);
      }
    }
    return kept;
  }

  std::size_t dimension;
  std::vector<double> points;
  std::vector<double> weights;
  std::vector<double> values;
};

}  // namespace annr::detail::table
