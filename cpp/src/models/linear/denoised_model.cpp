#include "models/linear/denoised_model.h"

#include <cmath>
#include <map>
#include <utility>

#include "data/noise_level.h"
#include "models/linear/piecewise_models.h"
#include "models/noise/precision.h"

namespace annr::detail {
namespace {

// A linear prediction's deviation errs on the safe side for error bars, which is the unsafe one
// here.
constexpr double kErrorPerDeviation = 0.6;

// Outputs with the same rough rows share one linear model.
void denoise(const Context& context, const Samples& samples, Samples& denoised) {
  const std::size_t outputs = samples.outputs;
  const std::vector<double> levels = noise_levels(samples);
  std::map<std::vector<bool>, std::vector<std::size_t>> by_rough_rows;
  for (std::size_t output = 0; output < outputs; ++output) {
    std::vector<double> deviations(samples.size());
    for (std::size_t row = 0; row < samples.size(); ++row) {
      deviations[row] = deviation_of(samples, row, output, levels[output]);
    }
    const double threshold = rough_threshold(deviations);
    std::vector<bool> is_rough(samples.size());
    for (std::size_t row = 0; row < samples.size(); ++row) {
      is_rough[row] = deviations[row] > threshold;
    }
    if (threshold < HUGE_VAL) {
      by_rough_rows[is_rough].push_back(output);
    }
  }
  for (const auto& [is_rough, group] : by_rough_rows) {
    std::vector<std::size_t> precise;
    std::vector<std::size_t> rough;
    for (std::size_t row = 0; row < samples.size(); ++row) {
      (is_rough[row] ? rough : precise).push_back(row);
    }
    const Samples alone = samples.subset(precise);
    LinearModel model(context, alone);
    model.catch_up();
    std::vector<double> predictions(rough.size() * outputs);
    std::vector<double> errors(predictions.size());
    model.predict(take_rows(samples.points, samples.dimension, rough).data(), rough.size(),
                  predictions.data(), errors.data());
    for (std::size_t i = 0; i < rough.size(); ++i) {
      for (const std::size_t output : group) {
        const double noise = deviation_of(samples, rough[i], output, levels[output]);
        const double prior = predictions[i * outputs + output];
        const double weight =
            1 / (1 + std::pow(noise / (kErrorPerDeviation * errors[i * outputs + output]), 2));
        const double value = weight * samples.value(rough[i])[output] + (1 - weight) * prior;
        if (std::isfinite(value)) {
          denoised.values[rough[i] * outputs + output] = value;
          denoised.deviations[rough[i] * outputs + output] = noise * std::sqrt(weight);
        }
      }
    }
  }
}

}  // namespace

DenoisedModel::DenoisedModel(const Context& context, const Samples& samples, Maker make)
    : Model(samples), context_(context), make_(std::move(make)) {}

void DenoisedModel::catch_up() {
  if (!samples().deviations.empty()) {
    model_.reset();
    denoised_ = samples();
    denoise(context_, samples(), denoised_);
    model_ = make_(denoised_);
  } else if (!model_ || &model_->samples() != &samples()) {
    model_ = make_(samples());
  }
  model_->catch_up();
}

}  // namespace annr::detail
