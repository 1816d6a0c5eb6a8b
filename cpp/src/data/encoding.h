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

// The map between values as they are told and as the models see them: logarithms if relative,
// class numbers for labels, and minus infinity for impossible logarithms.
class Encoding {
 public:
  explicit Encoding(const Settings& settings) : settings_(&settings) {}

  // A new label gets the next class number.
  double to_working(std::size_t output, double value);

  double to_user(std::size_t output, double working) const;

  // Of a value that is in the user's terms already.
  double deviation_to_user(std::size_t output, double value, double working_deviation) const;

  // Samples::deviations in the units of `told`, the samples' values as the user has them.
  std::vector<double> told_deviations(const Samples& samples,
                                      const std::vector<double>& told) const;

  bool is_relative(std::size_t output) const { return settings_->output(output).relative; }

  // Whether working values are other numbers than the user's.
  bool changes_values() const { return settings_->labels || loses_digits(); }

  // Whether a value may differ after its way to a working one and back.
  bool loses_digits() const { return settings_->any_relative() || has_impossible_; }

  // By class number.
  const std::vector<double>& labels() const { return labels_; }

 private:
  const Settings* settings_;
  std::map<double, std::size_t> class_numbers_;
  std::vector<double> labels_;
  bool has_impossible_ = false;  // A finite logarithm was taken for minus infinity.
};

}  // namespace annr::detail
