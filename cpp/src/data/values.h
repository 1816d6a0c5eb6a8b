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

  // Throws std::invalid_argument if a valid row cannot be taken. `earlier_outputs` is 0 if there
  // was no value yet. Here and below, `deviations` is null, or NaN for a value that has none of its
  // own.
  void check(const double* rows, const double* deviations, std::size_t count, std::size_t outputs,
             std::size_t earlier_outputs) const;

  void append(const double* row, const double* deviations, std::size_t outputs);

  // Replaces a sample's exact values, and averages the noisy ones in by their inverse variances.
  // Returns whether that was news.
  bool tell_again(std::size_t sample, const double* row, const double* deviations);

  // The caller empties the samples.
  void clear();

  // With noise, the means of what was told; the geometric ones for relative outputs.
  const std::vector<double>& told() const { return told_; }

  const Encoding& encoding() const { return encoding_; }

 private:
  void check_outputs(std::size_t outputs, std::size_t earlier_outputs) const;
  double working_deviation(const double* row, const double* deviations, std::size_t output) const;
  void set_deviation(std::size_t place, double deviation);

  const Settings& settings_;
  Samples& samples_;
  Encoding encoding_;
  std::vector<double> told_;
};

}  // namespace annr::detail
