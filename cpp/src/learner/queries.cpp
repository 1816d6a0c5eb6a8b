#include "learner/queries.h"

#include <algorithm>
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

std::vector<double> to_working(const State& state, const double* points, std::size_t count) {
  const std::size_t dimension = state.frame.dimension();
  std::vector<double> working(count * dimension);
  state.workers.for_each(count, kMicrosecondsPerCoordinate * static_cast<double>(dimension),
                         [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                           for (std::size_t row = begin; row < end; ++row) {
                             state.frame.to_working(points + row * state.dimension(),
                                                    &working[row * dimension]);
                           }
                         });
  return working;
}

// Calls `use(first, count, working)` for one block of points after another.
template <class Use>
void in_blocks(const State& state, const double* points, std::size_t count, const Use& use) {
  check_predictable(state.frame.domain(), points, count);
  for (std::size_t first = 0; first < count; first += kPointsPerBlock) {
    const std::size_t size = std::min(count - first, kPointsPerBlock);
    use(first, size, to_working(state, points + first * state.dimension(), size).data());
  }
}

// Maps predictions to the user's terms. Known values come back as they were told.
void to_user(const State& state, const double* points, std::size_t count, double* values,
             double* deviations) {
  const std::size_t outputs = state.samples.outputs;
  state.known_values.to_user(count * outputs, values, deviations);
  if (!state.known_values.loses_digits() || state.settings.noisy()) {
    return;
  }
  for (std::size_t row = 0; row < count; ++row) {
    const PointId id = state.ledger.find(points + row * state.dimension());
    if (id != kNoPoint && state.ledger.status(id) == Status::Known) {
      std::copy_n(&state.known_values.told()[state.ledger.row(id) * outputs], outputs,
                  values + row * outputs);
    }
  }
}

}  // namespace

void require_values(const State& state) {
  if (state.samples.size() == 0) {
    refuse("there is no data to predict from: tell a value first");
  }
}

void predict(const State& state, Predictor kind, const double* points, std::size_t count,
             double* values, double* deviations) {
  if (state.settings.labels && deviations != nullptr) {
    refuse("labels have no standard deviation; estimate_error gives the share that is wrong");
  }
  const std::size_t outputs = state.samples.outputs;
  in_blocks(state, points, count, [&](std::size_t first, std::size_t size, const double* working) {
    state.predictors.predict(kind, working, size, values + first * outputs,
                             deviations != nullptr ? deviations + first * outputs : nullptr);
  });
  to_user(state, points, count, values, deviations);
}

void predict_one(const State& state, const PointPredictor& predictor, const double* point,
                 double* values) {
  check_predictable(state.frame.domain(), point, 1);
  Coordinates working;
  state.frame.to_working(point, working.data());
  predictor(working.data(), values);
  to_user(state, point, 1, values, nullptr);
}

void gradient(const State& state, Predictor kind, const double* points, std::size_t count,
              double* gradients) {
  if (state.settings.labels) {
    refuse("labels have no gradient");
  }
  if (kind == Predictor::Nearest) {
    refuse(R"(the nearest predictor is flat between its jumps: take the gradient of predictor )"
           R"("smooth" or "linear")");
  }
  const std::size_t outputs = state.samples.outputs;
  const std::size_t dimension = state.dimension();
  in_blocks(state, points, count, [&](std::size_t first, std::size_t size, const double* working) {
    std::vector<double> slopes(size * outputs * state.frame.dimension());
    state.predictors.gradient(kind, working, size, slopes.data());
    for (std::size_t i = 0; i < size * outputs; ++i) {
      state.frame.gradient_to_user(points + (first + i / outputs) * dimension,
                                   &slopes[i * state.frame.dimension()],
                                   gradients + (first * outputs + i) * dimension);
    }
  });
  if (state.settings.relative) {  // The gradient of f is f times that of its logarithm.
    std::vector<double> values(count * outputs);
    predict(state, kind, points, count, values.data(), nullptr);
    for (std::size_t i = 0; i < values.size() * dimension; ++i) {
      gradients[i] *= values[i / dimension];
    }
  }
}

std::vector<double> feasible(const State& state, const double* points, std::size_t count) {
  if (state.samples.size() + state.ledger.count(Status::Failed) == 0) {
    refuse("there is no data to judge by: tell a value or a failure first");
  }
  if (count == 0) {
    return {};
  }
  const Domain& domain = state.frame.domain();
  const std::size_t dimension = state.dimension();
  check_finite(domain, points, count);
  std::vector<double> places = normalized(domain, points, count);
  std::valarray<bool> inside(count);
  domain.contains(places.data(), count, &inside[0]);
  for (std::size_t row = 0; row < count; ++row) {
    if (!inside[row]) {  // It may have no working coordinates, and any place will do.
      std::copy_n(domain.lower().data(), dimension, &places[row * dimension]);
    }
  }
  std::vector<double> chances(count);
  state.feasibility().chance(to_working(state, places.data(), count).data(), count, chances.data());
  for (std::size_t row = 0; row < count; ++row) {
    chances[row] = inside[row] ? chances[row] : 0;
  }
  return chances;
}

}  // namespace annr::detail
