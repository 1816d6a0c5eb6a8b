#pragma once

#include <cstddef>
#include <vector>

namespace annr::detail {

// How finely one output is given: a simulator may print few digits, or compute in single precision.
// Between its samples, such an f has steps that no affordable number of points resolves.
class Resolution {
 public:
  // From a column of a table of told values, at points with this many coordinates.
  Resolution(const std::vector<double>& values, std::size_t width, std::size_t column,
             std::size_t dimension);

  // False too if the steps are so few that the samples may resolve them.
  bool is_limited() const { return mean_step_ > 0; }

  // A prediction from rounded values is compared with a rounded value, so it errs by two roundings:
  // this deviation at a value, and this much on average, as it is or over the values.
  double deviation(double value) const;
  double mean_error(bool relative) const { return (relative ? relative_step_ : mean_step_) / 3; }

 private:
  double step(double value) const;

  double decimal_ = 0;  // The unit of the last decimal place.
  int digits_ = 0;      // Significant ones; 0 for single precision.
  double mean_step_ = 0;
  double relative_step_ = 0;
};

}  // namespace annr::detail
