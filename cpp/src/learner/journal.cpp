#include "learner/journal.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "learner/access.h"
#include "learner/guard.h"
#include "learner/state.h"

namespace annr::detail {
namespace {

void append_row(std::vector<double>& to, const std::vector<double>& from, std::size_t row,
                std::size_t width) {
  to.insert(to.end(), &from[row * width], &from[row * width] + width);
}

PointId find_or_add(Ledger& ledger, const double* point) {
  const PointId id = ledger.find(point);
  return id == kNoPoint ? ledger.add(point) : id;
}

Ledger replayed(const Evaluations& rows, std::size_t dimension) {
  Ledger ledger(dimension);
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    const PointId id = find_or_add(ledger, &rows.points[row * dimension]);
    ledger.set_status(id, Status::Known);
    ledger.log_value(id, &rows.values[row * rows.outputs], rows.outputs);
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    const PointId id = find_or_add(ledger, &rows.failed[row * dimension]);
    if (ledger.status(id) != Status::Known) {
      ledger.set_status(id, Status::Failed);
      ledger.log_failure(id, {rows.reasons[row]});
    }
  }
  return ledger;
}

// The rows of `rows` that `other` has no match for, each of its rows matching one at most. Values
// match if their points do and, with `by_value`, they are equal. A failure matches any row of its
// point.
Evaluations unmatched(const Evaluations& rows, const Evaluations& other, std::size_t dimension,
                      bool by_value) {
  const auto key_of = [&](const Evaluations& from, std::size_t row) {
    std::vector<double> key;
    append_row(key, from.points, row, dimension);
    if (by_value) {
      append_row(key, from.values, row, from.outputs);
    }
    return key;
  };
  std::map<std::vector<double>, std::size_t> matches;
  for (std::size_t row = 0; row < other.value_count(); ++row) {
    ++matches[key_of(other, row)];
  }
  Evaluations left{rows.outputs, {}, {}, {}, {}, 0};
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    if (const auto match = matches.find(key_of(rows, row));
        match != matches.end() && match->second > 0) {
      --match->second;
    } else {
      append_row(left.points, rows.points, row, dimension);
      append_row(left.values, rows.values, row, rows.outputs);
    }
  }
  const Ledger others = replayed(other, dimension);
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    if (others.find(&rows.failed[row * dimension]) == kNoPoint) {
      append_row(left.failed, rows.failed, row, dimension);
      left.reasons.push_back(rows.reasons[row]);
    }
  }
  return left;
}

void check(const Evaluations& rows, const Domain& domain) {
  const std::size_t dimension = domain.dimension();
  if (rows.points.size() != rows.value_count() * dimension ||
      rows.failed.size() != rows.reasons.size() * dimension) {
    throw std::invalid_argument("the points do not fit their values or reasons");
  }
  const auto is_nan = [](double number) { return std::isnan(number); };
  if (std::any_of(rows.points.begin(), rows.points.end(), is_nan) ||
      std::any_of(rows.values.begin(), rows.values.end(), is_nan)) {
    throw std::invalid_argument("a point or a value is NaN");
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    if (!domain.contains(&rows.failed[row * dimension])) {
      throw std::invalid_argument("a failed point is outside the domain");
    }
  }
}

}  // namespace

Evaluations Journal::since(std::size_t position) const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).ledger.since(position);
}

Evaluations Journal::standing() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  const State& state = LearnerAccess::state(learner_);
  return state.ledger.standing(state.settings.noisy());
}

std::vector<std::string> Journal::failure_reasons() const {
  const auto lock = LearnerAccess::guard(learner_).read();
  return LearnerAccess::state(learner_).ledger.failure_reasons();
}

bool Journal::is_valid(const double* values, std::size_t outputs) const {
  return LearnerAccess::state(learner_).valid(values, outputs);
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

std::optional<std::size_t> Journal::merge(const Evaluations& stored, bool has_repeats) {
  check(stored, learner_.domain());
  Evaluations incoming = replayed(stored, dimension()).standing(has_repeats);

  const auto lock = LearnerAccess::guard(learner_).write();
  State& state = LearnerAccess::state(learner_);
  const Evaluations own = state.ledger.standing(state.settings.noisy());
  if (own.outputs > 0 && incoming.outputs > 0 && own.outputs != incoming.outputs) {
    throw std::invalid_argument("it has " + std::to_string(incoming.outputs) +
                                " output(s), and the model " + std::to_string(own.outputs));
  }
  bool complete = true;
  if (own.size() > 0) {
    complete = unmatched(own, incoming, dimension(), true).size() == 0;
    incoming = unmatched(incoming, own, dimension(), state.settings.noisy());
  }
  state.tell(incoming.points.data(), incoming.values.data(), incoming.value_count(),
             incoming.outputs);
  for (std::size_t row = 0; row < incoming.reasons.size(); ++row) {
    state.tell_failed(&incoming.failed[row * dimension()], 1, {incoming.reasons[row]});
  }
  return complete ? std::optional(state.ledger.log_length()) : std::nullopt;
}

void Journal::inherit_lam(double lam) {
  if (!std::isfinite(lam) || lam < 0) {
    throw std::invalid_argument("lam must be finite and not negative");
  }
  const auto lock = LearnerAccess::guard(learner_).write();
  LearnerAccess::state(learner_).search.inherit_lam(lam);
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
