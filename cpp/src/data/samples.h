#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace annr::detail {

// What is assumed of those values of one output that were told without a deviation of their own.
struct OutputNoise {
  double level = 0;  // The standard deviation of one told value; 0 if exact or to be estimated.
  bool estimated = false;
};

// The points with a valid value, in working coordinates and in the order told: all that a model
// knows of f. Rows are only appended, though a value may be replaced.
struct Samples {
  std::size_t dimension = 0;
  std::size_t outputs = 0;
  bool log = false;          // Values are logarithms, and may be minus infinity.
  std::size_t revision = 0;  // Grows by one with every appended or replaced row.
  std::vector<double> points;
  std::vector<double> values;
  std::vector<std::uint32_t> repeats{};  // How many told values each row is the mean of.
  // For each output, the squared deviations of repeated values from their means, summed.
  std::vector<double> scatter{};
  std::vector<OutputNoise> noise{};  // By output; empty if all are exact.
  // The standard deviation of each of `values`, repeats allowed for, if it was told with one. NaN
  // where it was not, and empty if none was.
  std::vector<double> deviations{};

  std::size_t size() const { return points.size() / dimension; }
  const double* point(std::size_t row) const { return &points[row * dimension]; }
  const double* value(std::size_t row) const { return &values[row * outputs]; }

  OutputNoise noise_of(std::size_t output) const {
    return noise.empty() ? OutputNoise{} : noise[output];
  }
  double deviation(std::size_t row, std::size_t output) const {
    return deviations.empty() ? NAN : deviations[row * outputs + output];
  }

  // Whether the value is free of noise, so that predictions must pass through it.
  bool is_exact(std::size_t row, std::size_t output) const {
    const double own = deviation(row, output);
    return std::isnan(own) ? noise_of(output).level == 0 && !noise_of(output).estimated : own == 0;
  }

  // Whether `later`, a later state of these samples, has only more rows.
  bool is_prefix_of(const Samples& later) const {
    return later.revision - revision == later.size() - size();
  }

  // Becomes `later`, copying only the new rows if it can.
  void follow(const Samples& later);

  Samples subset(const std::vector<std::size_t>& rows) const;
};

// Of a table with `width` columns.
template <class T>
std::vector<T> take_rows(const std::vector<T>& table, std::size_t width,
                         const std::vector<std::size_t>& rows) {
  std::vector<T> taken;
  for (std::size_t i = 0; i < rows.size() && !table.empty(); ++i) {
    taken.insert(taken.end(), &table[rows[i] * width], &table[rows[i] * width] + width);
  }
  return taken;
}

// Appends what `longer` has beyond the length of `list`.
template <class T>
void extend(std::vector<T>& list, const std::vector<T>& longer) {
  list.insert(list.end(), longer.data() + list.size(), longer.data() + longer.size());
}

}  // namespace annr::detail
