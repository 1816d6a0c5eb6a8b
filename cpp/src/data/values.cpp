#include "data/values.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// The logarithms of all doubles span less than twice this.
constexpr double kRoughestRatio = 1e3;

struct Weighing {
  double weight;     // Of the newer of two values, in their mean.
  double deviation;  // Of that mean.
};

// By inverse variances. An infinite deviation stands for one that is not known, as at most one is.
Weighing weigh(double older, double newer) {
  if (newer == 0) {
    return {1, 0};
  }
  const double least = std::min(older, newer);
  const double ratio = least / std::max(older, newer);
  const double share = 1 / (1 + ratio * ratio);  // Of the better one.
  return {newer < older ? share : ratio * ratio * share, least * std::sqrt(share)};
}

}  // namespace

bool Values::valid(const double* row, std::size_t outputs) const {
  return std::all_of(row, row + outputs, [&](double value) {
    return std::isfinite(value) || (settings_.log && value < 0);
  });
}

void Values::check_outputs(std::size_t outputs, std::size_t earlier_outputs) const {
  if (earlier_outputs > 0 && outputs != earlier_outputs) {
    refuse("got ", outputs, " values for a point, but earlier points have ", earlier_outputs);
  }
  if (settings_.labels && outputs > 1) {
    refuse("a point has one label, not ", outputs);
  }
  if (settings_.by_output.size() > outputs) {
    refuse("by_output has ", settings_.by_output.size(), " entries, but a point has ", outputs,
           " value(s)");
  }
  if (settings_.goal && settings_.goal->output >= outputs) {
    refuse("the goal is for output ", settings_.goal->output, ", but a point has ", outputs,
           " value(s)");
  }
  settings_.check_goal();
}

void Values::check(const double* rows, const double* deviations, std::size_t count,
                   std::size_t outputs, std::size_t earlier_outputs) const {
  if (count > 0 && outputs == 0) {
    refuse("each point needs at least one value");
  }
  if (deviations != nullptr && settings_.labels) {
    refuse("labels have no size, so they cannot have noise");
  }
  for (std::size_t point = 0; point < count; ++point) {
    const double* row = rows + point * outputs;
    if (!valid(row, outputs)) {
      continue;
    }
    check_outputs(outputs, earlier_outputs);
    if (settings_.labels && *row != std::floor(*row)) {
      refuse("a label that is a number must be whole, not ", *row);
    }
    for (std::size_t output = 0; output < outputs; ++output) {
      if (encoding_.is_relative(output) && row[output] <= 0) {
        refuse("relative needs positive values, but got ", row[output],
               outputs > 1 ? " for output " + std::to_string(output) : "",
               "; add a floor to f, or return NaN where it has no value");
      }
      if (const double own = deviations != nullptr ? deviations[point * outputs + output] : 0;
          own < 0 || std::isinf(own)) {
        refuse("noise must be finite and not negative, but is ", own, " for point ", point);
      }
    }
  }
}

double Values::working_deviation(const double* row, const double* deviations,
                                 std::size_t output) const {
  if (deviations == nullptr) {
    return NAN;
  }
  return encoding_.is_relative(output) ? std::min(deviations[output] / row[output], kRoughestRatio)
                                       : deviations[output];
}

void Values::set_deviation(std::size_t place, double deviation) {
  if (!std::isnan(deviation) || !samples_.deviations.empty()) {
    samples_.deviations.resize(samples_.values.size(), NAN);
    samples_.deviations[place] = deviation;
  }
}

void Values::clear() {
  told_.clear();
  encoding_ = Encoding(settings_);
}

void Values::append(const double* row, const double* deviations, std::size_t outputs) {
  told_.insert(told_.end(), row, row + outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    samples_.values.push_back(encoding_.to_working(output, row[output]));
    set_deviation(samples_.values.size() - 1, working_deviation(row, deviations, output));
  }
  for (std::size_t output = samples_.noise.size(); output < outputs; ++output) {
    const OutputOptions given = settings_.output(output);
    samples_.noise.push_back({given.noise, given.estimates_noise});
  }
  samples_.outputs = outputs;
  samples_.scatter.resize(outputs);
  samples_.repeats.push_back(1);
}

bool Values::tell_again(std::size_t sample, const double* row, const double* deviations) {
  const std::size_t outputs = samples_.outputs;
  double* told = &told_[sample * outputs];
  double* working = &samples_.values[sample * outputs];
  const double repeats = samples_.repeats[sample];
  bool is_news = deviations != nullptr || settings_.noisy();
  bool is_repeat = false;  // Of the kind that measures the model's level.
  for (std::size_t output = 0; output < outputs; ++output) {
    const double gap = encoding_.to_working(output, row[output]) - working[output];
    const double old_deviation = samples_.deviation(sample, output);
    const double new_deviation = working_deviation(row, deviations, output);
    const OutputNoise noise = samples_.noise_of(output);
    const double level = noise.estimated ? HUGE_VAL : noise.level;
    is_news = is_news || told[output] != row[output] || !std::isnan(old_deviation);
    double weight = 1;  // The new value's, in the mean.
    if (!std::isnan(old_deviation) || !std::isnan(new_deviation)) {
      const Weighing joint =
          weigh(std::isnan(old_deviation) ? level / std::sqrt(repeats) : old_deviation,
                std::isnan(new_deviation) ? level : new_deviation);
      weight = joint.weight;
      set_deviation(sample * outputs + output,
                    std::isnan(new_deviation) && level == 0 ? NAN : joint.deviation);
    } else if (level > 0) {
      is_repeat = true;
      weight = 1 / (repeats + 1);
      // Welford's update of the squared deviations.
      if (const double square = (1 - weight) * gap * gap; std::isfinite(square)) {
        samples_.scatter[output] += square;
      }
    }
    if (weight == 1) {
      told[output] = row[output];
    } else if (weight > 0 && told[output] != row[output]) {
      told[output] = encoding_.is_relative(output)  // Then the noise is in the logarithms.
                         ? encoding_.to_user(output, working[output] + weight * gap)
                         : (1 - weight) * told[output] + weight * row[output];
    }
    working[output] = encoding_.to_working(output, told[output]);
  }
  samples_.repeats[sample] += is_repeat ? 1 : 0;
  return is_news;
}

}  // namespace annr::detail
