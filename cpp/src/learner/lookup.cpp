#include <annr/lookup.h>

#include <utility>

#include "learner/access.h"
#include "learner/fitted.h"
#include "numeric/call_scope.h"
#include "numeric/refuse.h"

namespace annr {

struct Lookup::Impl {
  Impl(detail::Fitted given, std::optional<Predictor> kind)
      : fitted(std::move(given)), kind(kind), predictor(fitted.point_predictor(kind)) {}

  detail::Fitted fitted;
  std::optional<Predictor> kind;
  detail::PointPredictor predictor;
};

Lookup::Lookup(const Learner& learner, std::optional<Predictor> predictor) {
  const detail::CallScope scope;
  detail::Fitted fitted = LearnerAccess::fitted(learner);
  fitted.model(predictor)->fit_all();
  impl_ = std::make_unique<Impl>(std::move(fitted), predictor);
}

Lookup::Lookup(const Lookup& other) {
  const detail::CallScope scope;
  impl_ = std::make_unique<Impl>(other.impl_->fitted, other.impl_->kind);
}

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
  const detail::CallScope scope;
  impl_->predictor(point, values);
}

double Lookup::operator()(const double* point) {
  if (outputs() != 1) {
    detail::refuse("the function has ", outputs(), " outputs: call predict(point, values)");
  }
  double value = 0;
  predict(point, &value);
  return value;
}

std::size_t Lookup::dimension() const { return impl_->fitted.dimension(); }

std::size_t Lookup::outputs() const { return impl_->fitted.outputs(); }

}  // namespace annr
