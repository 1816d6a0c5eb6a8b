#pragma once

#include <cmath>
#include <vector>

#include "data/samples.h"
#include "numeric/matrix.h"

namespace annr::detail {

// All but about a ten-thousandth of a Gaussian's mass is less deep than this, with room to spare
// for heavier tails. Its depths have a mean of d / 2 and a deviation of sqrt(d / 2).
inline double gaussian_mass_depth(Index dimension) {
  constexpr double kSpare = 8;
  const auto axes = static_cast<double>(dimension);
  return axes / 2 + 2 * std::sqrt(axes) + kSpare;
}

inline Table select(const Table& points, const std::vector<Index>& rows) {
  Table part(as_index(rows.size()), points.cols());
  for (Index row = 0; row < part.rows(); ++row) {
    part.row(row) = points.row(rows[as_size(row)]);
  }
  return part;
}

// Finite logarithms of a density, from the highest down. A depth is a distance below the highest.
struct LogValues {
  Table points;
  Vector logs;
  Vector noise_shares;       // One over the number of values that each is the mean of.
  Vector deviations;         // Those told with the values, or NaN where `noise` holds.
  std::vector<Index> turns;  // The number of samples that came before each.
  OutputNoise noise;
  double mass_depth = gaussian_mass_depth(points.cols());  // Hardly any mass lies deeper.

  Index size() const { return logs.size(); }
  Index dimension() const { return points.cols(); }
  double top() const { return logs[0]; }
  double depth(Index row) const { return logs[0] - logs[row]; }

  // The standard deviation of a row's noise, given the level of one told value.
  double noise_of(Index row, double level) const {
    return std::isnan(deviations[row]) ? level * std::sqrt(noise_shares[row]) : deviations[row];
  }

  // The number of rows down to a depth.
  Index count_within(double depth) const { return (top() - logs.array() <= depth).count(); }

  // `rows` must be in the order of their logarithms.
  LogValues select(const std::vector<Index>& rows) const {
    const Index count = as_index(rows.size());
    LogValues part{Table(count, dimension()),
                   Vector(count),
                   Vector(count),
                   Vector(count),
                   rows,
                   noise,
                   mass_depth};
    for (Index i = 0; i < count; ++i) {
      part.points.row(i) = points.row(rows[as_size(i)]);
      part.logs[i] = logs[rows[as_size(i)]];
      part.noise_shares[i] = noise_shares[rows[as_size(i)]];
      part.deviations[i] = deviations[rows[as_size(i)]];
      part.turns[as_size(i)] = turns[as_size(rows[as_size(i)])];
    }
    return part;
  }
};

}  // namespace annr::detail
