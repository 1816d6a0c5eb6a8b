#include <annr/lookup.h>

#include <utility>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/queries.h"
#include "learner/state.h"
#include "numeric/refuse.h"

namespace annr {
namespace {

using detail::State;

detail::Evaluations evaluations_of(const Learner& learner) {
  const auto lock = LearnerAccess::guard(learner).read();
  const State& state = LearnerAccess::state(learner);
  return state.ledger.standing(state.settings.noisy());
}

// Predictions depend on the evaluations and their order alone, so the copy's are the learner's.
std::shared_ptr<const State> fitted_copy(const Learner& learner, Predictor kind) {
  const detail::Evaluations told = evaluations_of(learner);
  auto copy = std::make_shared<State>(learner.domain(), learner.options());
  copy->tell(told.points.data(), told.values.data(), told.value_count(), told.outputs);
  copy->tell_failed(told.failed.data(), told.reasons.size());
  detail::require_values(*copy);
  copy->predictors.prepare(kind);
  copy->predictors.fit_all(kind);
  return copy;
}

}  // namespace

struct Lookup::Impl {
  Impl(std::shared_ptr<const State> fitted, Predictor kind)
      : state(std::move(fitted)), kind(kind), predictor(state->predictors.point_predictor(kind)) {}

  std::shared_ptr<const State> state;
  Predictor kind;
  detail::PointPredictor predictor;
};

Lookup::Lookup(const Learner& learner, std::optional<Predictor> predictor) {
  const Predictor kind = predictor.value_or(learner.options().predictor);
  impl_ = std::make_unique<Impl>(fitted_copy(learner, kind), kind);
}

Lookup::Lookup(const Lookup& other)
    : impl_(std::make_unique<Impl>(other.impl_->state, other.impl_->kind)) {}

Lookup& Lookup::operator=(const Lookup& other) {
  if (this != &other) {
    *this = Lookup(other);
  }
  return *this;
}

Lookup::Lookup(Lookup&& other) noexcept = default;
Lookup& Lookup::operator=(Lookup&& other) noexcept = default;
Lookup::~Lookup() = default;

void Lookup::predict(const double* point, double* values) {
  detail::predict_one(*impl_->state, impl_->predictor, point, values);
}

double Lookup::operator()(const double* point) {
  if (outputs() != 1) {
    detail::refuse("the function has ", outputs(), " outputs: call predict(point, values)");
  }
  double value = 0;
  predict(point, &value);
  return value;
}

std::size_t Lookup::dimension() const { return impl_->state->dimension(); }

std::size_t Lookup::outputs() const { return impl_->state->samples.outputs; }

}  // namespace annr
