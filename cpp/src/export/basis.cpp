#include "export/basis.h"

#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

namespace annr::detail::table {
namespace {

// Bounds t within the box, and with it the monomials, however narrowly the weights crowd.
constexpr double kLeastSpread = 1e-5;

// Below this norm the points have no more levels on the axis, and the next polynomial is rounding.
constexpr double kLeastNorm = 1e-7;

Basis::Recurrence orthogonalise(const Draws& draws, std::size_t axis, double width) {
  const std::size_t count = draws.size();
  const double total = draws.total_weight();
  const auto mean = [&](const auto& of) {
    double sum = 0;
    for (std::size_t row = 0; row < count; ++row) {
      sum += draws.weights[row] * of(row);
    }
    return sum / total;
  };
  Basis::Recurrence recurrence;
  recurrence.center = mean([&](std::size_t row) { return draws.point(row)[axis]; });
  std::vector<double> t(count);
  for (std::size_t row = 0; row < count; ++row) {
    t[row] = draws.point(row)[axis] - recurrence.center;
  }
  const double spread = std::sqrt(mean([&](std::size_t row) { return t[row] * t[row]; }));
  recurrence.scale = 1 / std::max(2 * spread, kLeastSpread * width);
  for (double& coordinate : t) {
    coordinate *= recurrence.scale;
  }
  std::vector<double> before(count, 0.0);
  std::vector<double> current(count, 1.0);
  for (double norm = 1; recurrence.norms.size() < Basis::kMaxDegree;) {
    const double shift =
        mean([&](std::size_t row) { return t[row] * current[row] * current[row]; });
    for (std::size_t row = 0; row < count; ++row) {
      before[row] = (t[row] - shift) * current[row] - norm * before[row];
    }
    norm = std::sqrt(mean([&](std::size_t row) { return before[row] * before[row]; }));
    if (!(norm > kLeastNorm)) {
      break;
    }
    for (double& value : before) {
      value /= norm;
    }
    std::swap(before, current);
    recurrence.shifts.push_back(shift);
    recurrence.norms.push_back(norm);
  }
  return recurrence;
}

// Row k holds the coefficients of p[k], by power.
std::vector<std::vector<double>> powers_of(const Basis::Recurrence& recurrence) {
  std::vector<std::vector<double>> rows{{1.0}};
  for (std::size_t k = 0; k < recurrence.norms.size(); ++k) {
    std::vector<double> next(k + 2, 0.0);
    for (std::size_t power = 0; power <= k; ++power) {
      const double older = power < k ? recurrence.norms[k - 1] * rows[k - 1][power] : 0;
      next[power + 1] += rows[k][power] / recurrence.norms[k];
      next[power] -= (recurrence.shifts[k] * rows[k][power] + older) / recurrence.norms[k];
    }
    rows.push_back(std::move(next));
  }
  return rows;
}

}  // namespace

int total_degree(const Degrees& degrees) {
  return std::accumulate(degrees.begin(), degrees.end(), 0);
}

std::size_t last_axis(const Degrees& degrees) {
  const std::size_t axis = degrees.find_last_not_of('\0');
  return axis == Degrees::npos ? 0 : axis;
}

Basis::Basis(const Draws& draws, const Box& box) {
  for (std::size_t axis = 0; axis < draws.dimension; ++axis) {
    axes_.push_back(orthogonalise(draws, axis, box.width(axis)));
  }
}

Polynomial Basis::expand(const std::vector<Degrees>& terms,
                         std::vector<double> coefficients) const {
  std::unordered_map<Degrees, std::size_t> places;
  for (const Degrees& term : terms) {
    places.emplace(term, places.size());
  }
  Polynomial polynomial;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    polynomial.center.push_back(axes_[axis].center);
    polynomial.scale.push_back(axes_[axis].scale);
    const auto powers = powers_of(axes_[axis]);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      Degrees lower = terms[k];
      const std::vector<double>& row = powers[static_cast<unsigned char>(lower[axis])];
      for (std::size_t power = 0; power + 1 < row.size(); ++power) {
        lower[axis] = static_cast<char>(power);
        coefficients[places.at(lower)] += coefficients[k] * row[power];
      }
      coefficients[k] *= row.back();
    }
  }
  polynomial.terms.push_back({0, 0, coefficients[0]});
  for (std::size_t k = 1; k < terms.size(); ++k) {
    Degrees parent = terms[k];
    const std::size_t axis = last_axis(parent);
    --parent[axis];
    polynomial.terms.push_back({static_cast<std::uint16_t>(places.at(parent)),
                                static_cast<std::uint8_t>(axis), coefficients[k]});
  }
  return polynomial;
}

}  // namespace annr::detail::table
