#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"

namespace annr::detail {

// Likelihood codes return numbers such as -1e30 for "impossible". From here down a logarithm counts
// as minus infinity: it is 10^4 times too large to keep even the units digit of a log density.
constexpr double kImpossibleLog = -1e20;

// The known values as they were told, and the map between them and the samples' working values:
// logarithms if relative, class numbers for labels, and minus infinity for impossible logarithms.
class Values {
 public:
  Values(const Settings& settings, Samples& samples) : settings_(settings), samples_(samples) {}

  // Whether the row is a value rather than a failure.
  bool valid(const double* row, std::size_t outputs) const;

  // Throws std::invalid_argument if a valid row cannot be taken.
  void check(const double* rows, std::size_t count, std::size_t outputs) const;

  void append(const double* row, std::size_t outputs);

  // Replaces a sample's value or, with noise, averages it in. Returns whether that was news.
  bool tell_again(std::size_t sample, const double* row);

  // With noise, the means of what was told.
  const std::vector<double>& told() const { return told_; }

  // Whether a value may differ after its way to a working one and back.
  bool loses_digits() const { return settings_.relative || has_impossible_; }

  // Maps `size` predicted numbers to the user's terms, and their deviations unless those are null.
  void to_user(std::size_t size, double* values, double* deviations) const;

 private:
  double to_working(double value);

  const Settings& settings_;
  Samples& samples_;
  std::vector<double> told_;
  std::map<double, std::size_t> class_numbers_;
  std::vector<double> labels_;   // By class number.
  bool has_impossible_ = false;  // A finite logarithm was taken for minus infinity.
};

}  // namespace annr::detail
