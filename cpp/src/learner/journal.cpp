#include "learner/journal.h"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/merging.h"
#include "learner/state.h"

namespace annr::detail {

History Journal::since(std::size_t position) const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).ledger.since(position);
}

History Journal::standing() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  const State& state = LearnerAccess::state(learner_);
  const Ledger& ledger = state.ledger;
  return {ledger.standing(state.settings.noisy()), ledger.forgotten(), ledger.log_length(), true};
}

std::vector<std::string> Journal::failure_reasons() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).ledger.failure_reasons();
}

bool Journal::is_valid(const double* values, std::size_t outputs) const {
  return LearnerAccess::state(learner_).valid(values, outputs);
}

void Journal::set_outputs(std::vector<OutputOptions> by_output, std::optional<Threshold> goal) {
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).set_outputs(std::move(by_output), goal);
}

void Journal::tell(const Evaluations& rows) {
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).tell(rows);
}

void Journal::fail(const std::vector<double>& points, const Cause& cause) {
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).tell_failed(points.data(), points.size() / dimension(), cause);
}

void Journal::take_back(const std::vector<double>& points) {
  const auto lock = LearnerAccess::guard(learner_).write();
  State& state = LearnerAccess::state(learner_);
  for (std::size_t start = 0; start < points.size(); start += dimension()) {
    const PointId id = state.ledger.find(&points[start]);
    if (id != kNoPoint && !state.ledger.is_logged(id)) {
      state.withdraw(id);
    }
  }
}

std::vector<double> Journal::settled() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).roundings().settled();
}

void Journal::settle(const std::vector<double>& points) {
  const auto lock = LearnerAccess::guard(learner_).write();
  for (std::size_t start = 0; start + dimension() <= points.size(); start += dimension()) {
    LearnerAccess::state(learner_).roundings().settle(&points[start]);
  }
}

std::optional<std::size_t> Journal::merge(const History& stored, bool has_repeats) {
  const auto lock = LearnerAccess::guard(learner_).write();
  State& state = LearnerAccess::state(learner_);
  const bool is_complete = detail::merge(state, stored, has_repeats);
  return is_complete ? std::optional(state.ledger.log_length()) : std::nullopt;
}

void Journal::inherit_lam(double lam) {
  if (!std::isfinite(lam) || lam < 0) {
    throw std::invalid_argument("lam must be finite and not negative");
  }
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).search->inherit_lam(lam);
}

Journal::Notes Journal::notes() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).ledger.notes;
}

void Journal::set_notes(Notes notes) {
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).ledger.notes = std::move(notes);
}

}  // namespace annr::detail
