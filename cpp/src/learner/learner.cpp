#include <annr/learner.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/state.h"
#include "numeric/refuse.h"

namespace annr {

using detail::Fitted;

namespace {

std::size_t outputs_of(const std::vector<double>& values, std::size_t count) {
  if (count == 0 ? !values.empty() : values.size() % count != 0) {
    detail::refuse("values: ", values.size(), " numbers do not fit ", count, " points");
  }
  return count == 0 ? 0 : values.size() / count;
}

}  // namespace

struct Learner::Impl {
  Impl(Domain domain, const Options& given) : state(std::move(domain), given), options(given) {
    options.seed = state.settings.seed;
  }

  std::size_t rows(const std::vector<double>& points) const {
    const std::size_t dimension = state.dimension();
    if (points.size() % dimension != 0) {
      throw std::invalid_argument("points: " + std::to_string(points.size()) +
                                  " numbers do not make points of dimension " +
                                  std::to_string(dimension));
    }
    return points.size() / dimension;
  }

  // A change waits for `use`, so that the next fit can start from this one.
  template <class Use>
  auto with_fitted(Use use) const {
    const auto lock = guard.read_to_fit();
    return use(state.fitted());
  }

  detail::Guard guard;
  detail::State state;
  Options options;
};

const detail::Guard& LearnerAccess::guard(const Learner& learner) { return learner.impl_->guard; }
detail::State& LearnerAccess::state(const Learner& learner) { return learner.impl_->state; }

detail::Fitted LearnerAccess::fitted(const Learner& learner) {
  return learner.impl_->with_fitted([](detail::Fitted fitted) { return fitted; });
}

Learner::Learner(Domain domain, const Options& options) {
  const detail::CallScope scope;
  impl_ = std::make_unique<Impl>(std::move(domain), options);
}

Learner::Learner(Learner&& other) noexcept = default;
Learner& Learner::operator=(Learner&& other) noexcept = default;
Learner::~Learner() = default;

std::vector<double> Learner::ask(std::size_t count) {
  std::vector<double> points;
  const auto lock = impl_->guard.write();
  impl_->state.ask(count, points);
  return points;
}

std::vector<double> Learner::ask_among(std::size_t count, const double* candidates,
                                       std::size_t rows) {
  std::vector<double> points;
  const auto lock = impl_->guard.write();
  impl_->state.ask_among(count, candidates, rows, points);
  return points;
}

std::vector<double> Learner::ask_among(std::size_t count, const std::vector<double>& candidates) {
  return ask_among(count, candidates.data(), impl_->rows(candidates));
}

void Learner::tell(const double* points, const double* values, std::size_t count,
                   std::size_t outputs) {
  const auto lock = impl_->guard.write();
  impl_->state.tell(points, values, nullptr, count, outputs);
}

void Learner::tell(const std::vector<double>& points, const std::vector<double>& values) {
  const std::size_t count = impl_->rows(points);
  tell(points.data(), values.data(), count, outputs_of(values, count));
}

void Learner::tell(const std::vector<double>& point, double value) {
  if (impl_->rows(point) != 1) {
    throw std::invalid_argument("point: one value needs exactly one point");
  }
  tell(point.data(), &value, 1, 1);
}

void Learner::tell(const std::vector<double>& points, const std::vector<double>& values,
                   const std::vector<double>& deviations) {
  const std::size_t count = impl_->rows(points);
  const std::size_t outputs = outputs_of(values, count);
  if (deviations.size() != values.size()) {
    detail::refuse("noise: ", deviations.size(), " deviations do not fit ", values.size(),
                   " values");
  }
  const auto lock = impl_->guard.write();
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(deviations[i]) && impl_->state.valid(&values[i - i % outputs], outputs)) {
      detail::refuse("noise must be finite and not negative, but is NaN for point ", i / outputs);
    }
  }
  impl_->state.tell(points.data(), values.data(), deviations.data(), count, outputs);
}

void Learner::tell(const std::vector<double>& point, double value, double deviation) {
  tell(point, std::vector{value}, std::vector{deviation});
}

void Learner::forget(const std::vector<double>& points) {
  const auto lock = impl_->guard.write();
  impl_->state.forget(points.data(), impl_->rows(points));
}

void Learner::tell_failed(const std::vector<double>& points) {
  const auto lock = impl_->guard.write();
  impl_->state.tell_failed(points.data(), impl_->rows(points));
}

void Learner::withdraw(const std::vector<double>& points) {
  const auto lock = impl_->guard.write();
  impl_->state.withdraw(points.data(), impl_->rows(points));
}

void Learner::reserve(const std::vector<double>& points) {
  const auto lock = impl_->guard.write();
  impl_->state.reserve(points.data(), impl_->rows(points));
}

void Learner::predict(const double* points, std::size_t count, double* values,
                      std::optional<Predictor> predictor) const {
  impl_->with_fitted(
      [&](const Fitted& fitted) { fitted.predict(points, count, values, nullptr, predictor); });
}

std::vector<double> Learner::predict(const std::vector<double>& points,
                                     std::optional<Predictor> predictor) const {
  const std::size_t count = impl_->rows(points);
  return impl_->with_fitted([&](const Fitted& fitted) {
    std::vector<double> values(count * fitted.outputs());
    fitted.predict(points.data(), count, values.data(), nullptr, predictor);
    return values;
  });
}

Prediction Learner::predict_with_deviations(const std::vector<double>& points,
                                            std::optional<Predictor> predictor) const {
  const std::size_t count = impl_->rows(points);
  return impl_->with_fitted([&](const Fitted& fitted) {
    const std::vector<double> room(count * fitted.outputs());
    Prediction result{room, room};
    fitted.predict(points.data(), count, result.values.data(), result.deviations.data(), predictor);
    return result;
  });
}

std::vector<double> Learner::gradient(const std::vector<double>& points,
                                      std::optional<Predictor> predictor) const {
  const std::size_t count = impl_->rows(points);
  return impl_->with_fitted([&](const Fitted& fitted) {
    std::vector<double> gradients(points.size() * fitted.outputs());
    fitted.gradient(points.data(), count, gradients.data(), predictor);
    return gradients;
  });
}

std::vector<double> Learner::feasible(const std::vector<double>& points) const {
  const std::size_t count = impl_->rows(points);
  return impl_->with_fitted(
      [&](const Fitted& fitted) { return fitted.feasible(points.data(), count); });
}

std::vector<double> Learner::noise() const {
  return impl_->with_fitted([](const Fitted& fitted) { return fitted.noise(); });
}

std::vector<double> Learner::estimate_error(std::optional<Predictor> predictor) const {
  return impl_->with_fitted([&](const Fitted& fitted) { return fitted.estimate_error(predictor); });
}

std::vector<double> Learner::points() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.known_points();
}

std::vector<double> Learner::values() const {
  const auto lock = impl_->guard.read();
  return impl_->state.known_values.told();
}

std::vector<double> Learner::deviations() const {
  const auto lock = impl_->guard.read();
  const detail::State& state = impl_->state;
  return state.known_values.encoding().told_deviations(state.samples, state.known_values.told());
}

std::vector<double> Learner::failed() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.failed_points();
}

std::vector<double> Learner::pending() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.pending_points();
}

std::size_t Learner::known_count() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.count(detail::Status::Known);
}

std::size_t Learner::failed_count() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.count(detail::Status::Failed);
}

std::size_t Learner::pending_count() const {
  const auto lock = impl_->guard.read();
  return impl_->state.ledger.count(detail::Status::Pending);
}

std::size_t Learner::outputs() const {
  const auto lock = impl_->guard.read();
  return impl_->state.samples.outputs;
}

std::size_t Learner::dimension() const { return impl_->state.dimension(); }

const Domain& Learner::domain() const { return impl_->state.frame.domain(); }

Options Learner::options() const {
  const auto lock = impl_->guard.read();
  Options options = impl_->options;
  options.lam = impl_->state.search->rule().fixed_lam();
  options.by_output = impl_->state.settings.by_output;
  options.goal = impl_->state.settings.goal;
  return options;
}

double Learner::max_score() {
  const auto lock = impl_->guard.write();
  return impl_->state.max_score();
}

std::optional<double> Learner::lam() const {
  const auto lock = impl_->guard.read();
  return impl_->state.search->rule().lam();
}

void Learner::set_interrupt_check(std::function<void()> check) {
  const auto lock = impl_->guard.write();
  impl_->guard.set_check(std::move(check));
}

}  // namespace annr
