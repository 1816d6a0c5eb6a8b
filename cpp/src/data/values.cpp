#include "data/values.h"

#include <algorithm>
#include <cmath>

#include "numeric/refuse.h"

namespace annr::detail {

bool Values::valid(const double* row, std::size_t outputs) const {
  return std::all_of(row, row + outputs, [&](double value) {
    return std::isfinite(value) || (settings_.log && value < 0);
  });
}

void Values::check(const double* rows, std::size_t count, std::size_t outputs) const {
  if (count > 0 && outputs == 0) {
    refuse("each point needs at least one value");
  }
  for (const double* row = rows; row < rows + count * outputs; row += outputs) {
    if (!valid(row, outputs)) {
      continue;
    }
    if (samples_.outputs > 0 && outputs != samples_.outputs) {
      refuse("got ", outputs, " values for a point, but earlier points have ", samples_.outputs);
    }
    if (settings_.labels && outputs > 1) {
      refuse("a point has one label, not ", outputs);
    }
    if (settings_.labels && *row != std::floor(*row)) {
      refuse("a label that is a number must be whole, not ", *row);
    }
    for (std::size_t output = 0; output < outputs; ++output) {
      if (encoding_.is_relative(output) && row[output] <= 0) {
        refuse("relative needs positive values, but got ", row[output],
               "; add a floor to f, or return NaN where it has no value");
      }
    }
  }
}

void Values::append(const double* row, std::size_t outputs) {
  told_.insert(told_.end(), row, row + outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    samples_.values.push_back(encoding_.to_working(output, row[output]));
  }
  for (std::size_t output = samples_.noise.size(); output < outputs; ++output) {
    const OutputOptions given = settings_.output(output);
    samples_.noise.push_back({given.noise, given.estimates_noise});
  }
  samples_.outputs = outputs;
  samples_.scatter.resize(outputs);
  samples_.repeats.push_back(1);
}

bool Values::tell_again(std::size_t sample, const double* row) {
  const std::size_t outputs = samples_.outputs;
  double* told = &told_[sample * outputs];
  double* working = &samples_.values[sample * outputs];
  if (!settings_.noisy() && std::equal(row, row + outputs, told)) {
    return false;
  }
  // The newest value's weight in the mean.
  const double weight = settings_.noisy() ? 1.0 / ++samples_.repeats[sample] : 1;
  for (std::size_t output = 0; output < outputs; ++output) {
    // Welford's update of the squared deviations.
    const double deviation = encoding_.to_working(output, row[output]) - working[output];
    if (const double square = (1 - weight) * deviation * deviation; std::isfinite(square)) {
      samples_.scatter[output] += square;
    }
    if (weight == 1 || told[output] == row[output]) {
      told[output] = row[output];
    } else if (encoding_.is_relative(output)) {  // The noise is in the logarithms.
      told[output] = encoding_.to_user(output, working[output] + weight * deviation);
    } else {
      told[output] = (1 - weight) * told[output] + weight * row[output];
    }
    working[output] = encoding_.to_working(output, told[output]);
  }
  return true;
}

}  // namespace annr::detail
