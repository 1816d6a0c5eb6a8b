#include "learner/fitted.h"

#include <algorithm>
#include <cmath>
#include <valarray>
#include <vector>

#include "learner/points.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// Bounds the memory of the working copies, and is still far more than threads need to share.
constexpr std::size_t kPointsPerBlock = std::size_t{1} << 20U;
constexpr double kMicrosecondsPerCoordinate = 0.002;

std::vector<double> working_block(const Context& context, const double* points, std::size_t count) {
  const Frame& frame = context.frame;
  const std::size_t dimension = frame.dimension();
  const std::size_t given = frame.domain().dimension();
  std::vector<double> working(count * dimension);
  context.workers.for_each(count, kMicrosecondsPerCoordinate * static_cast<double>(dimension),
                           [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                             for (std::size_t row = begin; row < end; ++row) {
                               frame.to_working(points + row * given, &working[row * dimension]);
                             }
                           });
  return working;
}

// Calls `use(first, count, working)` for one block of points after another. There is always a
// block, so that a model refuses what it cannot do even for no points.
template <class Use>
void in_blocks(const Context& context, const double* points, std::size_t count, const Use& use) {
  const Domain& domain = context.frame.domain();
  check_predictable(domain, points, count);
  for (std::size_t first = 0; first == 0 || first < count; first += kPointsPerBlock) {
    const std::size_t size = std::min(count - first, kPointsPerBlock);
    use(first, size, working_block(context, points + first * domain.dimension(), size).data());
  }
}

}  // namespace

std::size_t Fitted::outputs() const {
  return selected_.empty() ? snapshot_->samples().outputs : selected_.size();
}

Fitted Fitted::select(const std::vector<std::size_t>& outputs) const {
  if (outputs.empty()) {
    refuse("output: choose at least one");
  }
  Fitted part(snapshot_);
  bool is_whole = outputs.size() == snapshot_->samples().outputs;
  for (const std::size_t output : outputs) {
    if (output >= this->outputs()) {
      refuse("there is no output ", output, ": the function has ", this->outputs());
    }
    is_whole = is_whole && source_of(output) == part.selected_.size();
    part.selected_.push_back(source_of(output));
  }
  return is_whole ? Fitted(snapshot_) : part;
}

Fitted Fitted::subset(const std::vector<std::size_t>& rows) const {
  std::vector<bool> taken(snapshot_->samples().size());
  for (const std::size_t row : rows) {
    if (row >= taken.size() || taken[row]) {
      refuse("row ", row, " comes twice, or is not among the ", taken.size(), " known points");
    }
    taken[row] = true;
  }
  Fitted part = *this;
  part.snapshot_ = std::make_shared<Snapshot>(*snapshot_, rows);
  return part;
}

std::shared_ptr<const Model> Fitted::model(Kind kind) const {
  const Model& whole = snapshot_->model(kind.value_or(snapshot_->context().settings.predictor));
  if (selected_.empty()) {
    return {snapshot_, &whole};
  }
  using Owner = std::pair<std::shared_ptr<const Snapshot>, std::unique_ptr<const Model>>;
  const auto owner = std::make_shared<Owner>(snapshot_, whole.select(selected_));
  return {owner, owner->second.get()};
}

std::vector<double> Fitted::values() const {
  const Samples& samples = snapshot_->samples();
  const std::size_t width = outputs();
  std::vector<double> kept(samples.size() * width);
  for (std::size_t i = 0; i < kept.size(); ++i) {
    kept[i] = snapshot_->values()[i / width * samples.outputs + source_of(i % width)];
  }
  return kept;
}

// For one point. Exact values come back as they were told.
void Fitted::to_user(const double* working, double* values, double* deviations) const {
  const Samples& samples = snapshot_->samples();
  const Encoding& encoding = snapshot_->encoding();
  const PointId known = snapshot_->sample_to_restore(working);
  for (std::size_t i = 0; i < outputs(); ++i) {
    const std::size_t output = source_of(i);
    values[i] = known != kNoPoint && samples.is_exact(known, output)
                    ? snapshot_->values()[known * samples.outputs + output]
                    : encoding.to_user(output, values[i]);
    if (deviations != nullptr) {
      deviations[i] = encoding.deviation_to_user(output, values[i], deviations[i]);
    }
  }
}

void Fitted::predict(const double* points, std::size_t count, double* values, double* deviations,
                     Kind kind) const {
  const std::shared_ptr<const Model> fit = model(kind);
  const std::size_t width = outputs();
  const auto deviations_of = [&](std::size_t row) {
    return deviations != nullptr ? deviations + row * width : nullptr;
  };
  const bool encoded = snapshot_->encoding().changes_values();
  const auto use = [&](std::size_t first, std::size_t size, const double* working) {
    fit->predict(working, size, values + first * width, deviations_of(first));
    for (std::size_t row = 0; encoded && row < size; ++row) {
      to_user(working + row * fit->samples().dimension, values + (first + row) * width,
              deviations_of(first + row));
    }
  };
  in_blocks(snapshot_->context(), points, count, use);
  if (deviations != nullptr) {
    allow_for_rounding(count, values, deviations, kind);
  }
}

const Resolution* Fitted::resolution(std::size_t output, Kind kind) const {
  return snapshot_->resolution(source_of(output),
                               kind.value_or(snapshot_->context().settings.predictor));
}

// A deviation of 0 is that of a known value.
void Fitted::allow_for_rounding(std::size_t count, const double* values, double* deviations,
                                Kind kind) const {
  for (std::size_t output = 0; output < outputs(); ++output) {
    const Resolution* rounding = resolution(output, kind);
    for (std::size_t i = output; rounding != nullptr && i < count * outputs(); i += outputs()) {
      deviations[i] = deviations[i] > 0 ? std::max(deviations[i], rounding->deviation(values[i]))
                                        : deviations[i];
    }
  }
}

std::vector<double> Fitted::rounding_error(Kind kind) const {
  std::vector<double> errors(outputs());
  for (std::size_t output = 0; output < errors.size(); ++output) {
    if (const Resolution* rounding = resolution(output, kind)) {
      errors[output] = rounding->mean_error(snapshot_->encoding().is_relative(source_of(output)));
    }
  }
  return errors;
}

std::vector<double> Fitted::estimate_error(Kind kind) const {
  std::vector<double> errors = model(kind)->estimate_error();
  const std::vector<double> least = rounding_error(kind);
  for (std::size_t output = 0; output < errors.size(); ++output) {
    // It is 0 if every point of the domain is known.
    errors[output] = errors[output] > 0 ? std::max(errors[output], least[output]) : errors[output];
  }
  return errors;
}

PointPredictor Fitted::point_predictor(Kind kind) const {
  const std::shared_ptr<const Model> fit = model(kind);
  const bool encoded = snapshot_->encoding().changes_values();
  return [self = *this, fit, encoded, predict = fit->point_predictor()](const double* point,
                                                                        double* values) {
    check_predictable(self.domain(), point, 1);
    Coordinates working;
    self.snapshot_->context().frame.to_working(point, working.data());
    predict(working.data(), values);
    if (encoded) {
      self.to_user(working.data(), values, nullptr);
    }
  };
}

void Fitted::gradient(const double* points, std::size_t count, double* gradients, Kind kind) const {
  const std::shared_ptr<const Model> fit = model(kind);
  const Frame& frame = snapshot_->context().frame;
  const std::size_t width = outputs();
  const auto use = [&](std::size_t first, std::size_t size, const double* working) {
    std::vector<double> slopes(size * width * frame.dimension());
    fit->gradient(working, size, slopes.data());
    for (std::size_t i = 0; i < size * width; ++i) {
      frame.gradient_to_user(points + (first + i / width) * dimension(),
                             &slopes[i * frame.dimension()],
                             gradients + (first * width + i) * dimension());
    }
  };
  in_blocks(snapshot_->context(), points, count, use);
  if (snapshot_->context().settings.any_relative()) {
    std::vector<double> values(count * width);
    predict(points, count, values.data(), nullptr, kind);
    for (std::size_t i = 0; i < values.size() * dimension(); ++i) {
      if (snapshot_->encoding().is_relative(source_of(i / dimension() % width))) {
        gradients[i] *= values[i / dimension()];  // That of f is f times that of its logarithm.
      }
    }
  }
}

std::vector<double> Fitted::noise() const {
  const Samples& samples = snapshot_->samples();
  bool estimated = samples.size() == 0 && snapshot_->context().settings.estimates_noise;
  std::vector<double> given;
  for (std::size_t output = 0; output < outputs(); ++output) {
    given.push_back(samples.noise_of(source_of(output)).level);
    estimated = estimated || samples.noise_of(source_of(output)).estimated;
  }
  return estimated ? model()->noise() : given;
}

std::vector<double> Fitted::feasible(const double* points, std::size_t count) const {
  if (snapshot_->samples().size() == 0 && snapshot_->failed().empty()) {
    refuse("there is no data to judge by: tell a value or a failure first");
  }
  if (count == 0) {
    return {};
  }
  check_finite(domain(), points, count);
  std::vector<double> places = normalized(domain(), points, count);
  std::valarray<bool> inside(count);
  domain().contains(places.data(), count, &inside[0]);
  for (std::size_t row = 0; row < count; ++row) {
    if (!inside[row]) {  // It may have no working coordinates, and any place will do.
      std::copy_n(domain().lower().data(), dimension(), &places[row * dimension()]);
    }
  }
  std::vector<double> chances(count);
  snapshot_->feasibility().chance(working_block(snapshot_->context(), places.data(), count).data(),
                                  count, chances.data());
  for (std::size_t row = 0; row < count; ++row) {
    chances[row] = inside[row] ? chances[row] : 0;
  }
  return chances;
}

}  // namespace annr::detail
