#include "learner/state.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/dimension.h"

namespace annr::detail {
namespace {

// Leaves the 32-bit slots of the queue room for many candidates a point.
constexpr std::size_t kMaxPoints = 500000000;
constexpr std::size_t kPredictionsPerBlock = std::size_t{1} << 20U;

[[noreturn]] void reject(const double* points, std::size_t row, std::size_t dimension,
                         const char* fault) {
  std::ostringstream message;
  message.precision(17);
  message << "point " << row << ", (";
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    message << (axis > 0 ? ", " : "") << points[row * dimension + axis];
  }
  message << "), " << fault;
  throw std::invalid_argument(message.str());
}

void check_finite(const double* points, std::size_t count, std::size_t dimension) {
  for (std::size_t i = 0; i < count * dimension; ++i) {
    if (!std::isfinite(points[i])) {
      reject(points, i / dimension, dimension, "has a NaN or infinite coordinate");
    }
  }
}

}  // namespace

State::State(Domain domain, const Options& options)
    : settings(domain, options),
      frame(std::move(domain), options.rescale),
      workers(settings.threads),
      ledger(frame.dimension()),
      samples{frame.dimension(), 0, options.log, 0, {}, {}},
      search(settings, frame, workers),
      predictors(samples, frame, workers),
      sampler_(settings, frame, ledger, search, workers) {}

void State::check_room(std::size_t count) const {
  if (count > kMaxPoints - ledger.size()) {
    throw std::invalid_argument("a learner holds at most " + std::to_string(kMaxPoints) +
                                " points");
  }
}

void State::check_points(const double* points, std::size_t count) const {
  const std::size_t dimension = frame.dimension();
  check_room(count);
  check_finite(points, count, dimension);
  for (std::size_t row = 0; row < count; ++row) {
    if (!frame.domain().contains(points + row * dimension)) {
      reject(points, row, dimension, "is outside the domain");
    }
  }
}

bool State::valid(const double* values, std::size_t outputs) const {
  return std::all_of(values, values + outputs, [&](double value) {
    return std::isfinite(value) || (settings.log && value < 0);
  });
}

PointId State::add(const double* point, const std::optional<VoronoiSearch::Origin>& origin) {
  Coordinates working;
  frame.to_working(point, working.data());
  search.add(working.data(), origin);
  return ledger.add(point);
}

PointId State::find_or_add(const double* point) {
  const PointId id = ledger.find(point);
  return id == kNoPoint ? add(point, std::nullopt) : id;
}

void State::ask(std::size_t count, std::vector<double>& points) {
  check_room(count);
  const std::size_t first = ledger.size();
  try {
    for (std::size_t asked = 1; asked <= count; ++asked) {
      Coordinates point;
      const auto origin = sampler_.next(point.data());
      add(point.data(), origin);
      points.insert(points.end(), point.data(), point.data() + frame.dimension());
      if (asked % 8 == 0) {
        workers.poll();
      }
    }
  } catch (...) {
    for (std::size_t id = first; id < ledger.size(); ++id) {
      withdraw(static_cast<PointId>(id));
    }
    throw;
  }
}

void State::tell(const double* points, const double* values, std::size_t count,
                 std::size_t outputs) {
  check_points(points, count);
  if (count > 0 && outputs == 0) {
    throw std::invalid_argument("each point needs at least one value");
  }
  for (std::size_t row = 0; samples.outputs > 0 && outputs != samples.outputs && row < count;
       ++row) {
    if (valid(values + row * outputs, outputs)) {
      throw std::invalid_argument("got " + std::to_string(outputs) +
                                  " values for a point, but earlier points have " +
                                  std::to_string(samples.outputs));
    }
  }
  for (std::size_t row = 0; row < count; ++row) {
    const double* point = points + row * frame.dimension();
    if (valid(values + row * outputs, outputs)) {
      set_known(point, values + row * outputs, outputs);
    } else {
      set_failed(point);
    }
  }
}

void State::set_known(const double* point, const double* values, std::size_t outputs) {
  const PointId id = find_or_add(point);
  if (ledger.status(id) == Status::Known) {
    double* stored = &samples.values[ledger.row(id) * outputs];
    if (std::equal(values, values + outputs, stored)) {
      return;
    }
    std::copy_n(values, outputs, stored);
  } else {
    Coordinates working;
    frame.to_working(point, working.data());
    samples.outputs = outputs;
    samples.values.insert(samples.values.end(), values, values + outputs);
    samples.points.insert(samples.points.end(), working.data(), working.data() + frame.dimension());
    samples.repeats.push_back(1);
    samples.scatter.resize(outputs);
    ledger.set_status(id, Status::Known);
  }
  ledger.log_value(id, values, outputs);
  ++samples.revision;
  search.set_known(id, values, outputs);
}

void State::set_failed(const double* point, const Cause& cause) {
  const PointId id = find_or_add(point);
  if (ledger.status(id) == Status::Pending) {
    ledger.set_status(id, Status::Failed);
    search.set_failed(id);
  }
  if (ledger.status(id) == Status::Failed) {
    ledger.log_failure(id, cause);
  }
}

void State::tell_failed(const double* points, std::size_t count, const Cause& cause) {
  check_points(points, count);
  for (std::size_t row = 0; row < count; ++row) {
    set_failed(points + row * frame.dimension(), cause);
  }
}

void State::withdraw(PointId id) {
  ledger.set_status(id, Status::Withdrawn);
  search.withdraw(id);
  sampler_.rewind();
}

void State::withdraw(const double* points, std::size_t count) {
  const std::size_t dimension = frame.dimension();
  for (std::size_t row = 0; row < count; ++row) {
    const PointId id = ledger.find(points + row * dimension);
    if (id == kNoPoint || ledger.status(id) != Status::Pending) {
      reject(points, row, dimension, "is not pending");
    }
  }
  for (std::size_t row = 0; row < count; ++row) {
    if (const PointId id = ledger.find(points + row * dimension); id != kNoPoint) {
      withdraw(id);
    }
  }
}

void State::reserve(const double* points, std::size_t count) {
  check_points(points, count);
  for (std::size_t row = 0; row < count; ++row) {
    find_or_add(points + row * frame.dimension());
  }
}

double State::max_score() {
  return sampler_.in_design() ? HUGE_VAL : search.max_score().value_or(HUGE_VAL);
}

void State::predict(Predictor kind, const double* points, std::size_t count, double* values) const {
  const std::size_t dimension = frame.dimension();
  check_finite(points, count, dimension);
  std::vector<double> working(std::min(count, kPredictionsPerBlock) * dimension);
  for (std::size_t first = 0; first < count; first += kPredictionsPerBlock) {
    const std::size_t block = std::min(count - first, kPredictionsPerBlock);
    workers.for_each(block, 0.002 * static_cast<double>(dimension),
                     [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                       for (std::size_t row = begin; row < end; ++row) {
                         frame.to_working(points + (first + row) * dimension,
                                          &working[row * dimension]);
                       }
                     });
    predictors.predict(kind, working.data(), block, values + first * samples.outputs);
  }
}

}  // namespace annr::detail
