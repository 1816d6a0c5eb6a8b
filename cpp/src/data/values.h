#pragma once

#include <cstddef>
#include <vector>

#include "data/encoding.h"
#include "data/samples.h"
#include "data/settings.h"

namespace annr::detail {

// The known values as they were told, kept in step with the samples' working values.
class Values {
 public:
  Values(const Settings& settings, Samples& samples)
      : settings_(settings), samples_(samples), encoding_(settings) {}

  // Whether the row is a value rather than a failure.
  bool valid(const double* row, std::size_t outputs) const;

  // Throws std::invalid_argument if a valid row cannot be taken.
  void check(const double* rows, std::size_t count, std::size_t outputs) const;

  void append(const double* row, std::size_t outputs);

  // Replaces a sample's value or, with noise, averages it in. Returns whether that was news.
  bool tell_again(std::size_t sample, const double* row);

  // With noise, the means of what was told; the geometric ones for relative outputs.
  const std::vector<double>& told() const { return told_; }

  const Encoding& encoding() const { return encoding_; }

 private:
  const Settings& settings_;
  Samples& samples_;
  Encoding encoding_;
  std::vector<double> told_;
};

}  // namespace annr::detail
