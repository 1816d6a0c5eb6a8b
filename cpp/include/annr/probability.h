#pragma once

#include <annr/export.h>
#include <annr/learner.h>
#include <annr/options.h>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace annr {

/// That an output is below one level, above another, or between the two. At least one is set.
struct Condition {
  std::optional<double> below{};
  std::optional<double> above{};
  std::size_t output = 0;
};

/// A probability over the inputs' distribution, and how wrong it may be.
struct Probability {
  double value = 0;
  double error = 0;  ///< One standard deviation: the next two in quadrature.
  double model_error = 0;
  double sampling_error = 0;
  double lower = 0;  ///< With `upper`, an interval that should hold the truth 95 times in 100.
  double upper = 0;
  double unknown = 0;  ///< The probability of the region in which the function gives no value.
  std::vector<std::string> warnings;  ///< Why the result may be further off than it says.
};

/// The probability that the function meets a condition, down to about 1e-9. It evaluates nothing,
/// and the same learner gives the same result. Throws std::invalid_argument if there is no value
/// yet, for labels, and for a condition that is empty or that no number meets.
ANNR_EXPORT Probability probability(const Learner& learner, const Condition& condition,
                                    Predictor predictor = Predictor::Smooth);

}  // namespace annr
