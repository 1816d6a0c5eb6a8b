#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace annr::detail {

// The points with a valid value, in working coordinates and in the order told. Rows are only
// appended, though a value may be replaced.
struct Samples {
  std::size_t dimension = 0;
  std::size_t outputs = 0;
  bool log = false;          // Values are logarithms, and may be minus infinity.
  std::size_t revision = 0;  // Grows with every change.
  std::vector<double> points;
  std::vector<double> values;
  std::vector<std::uint32_t> repeats{};  // How many told values each row is the mean of.
  // For each output, the squared deviations of repeated values from their means, summed.
  std::vector<double> scatter{};

  std::size_t size() const { return points.size() / dimension; }
  const double* point(std::size_t row) const { return &points[row * dimension]; }
  const double* value(std::size_t row) const { return &values[row * outputs]; }
};

}  // namespace annr::detail
