#include "learner/merging.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "learner/state.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// What makes a row of one list the same as a row of another. Each matches one at most.
enum class Match {
  Point,       // An exact value matches any exact one of its point, and a failure any row of it.
  Value,       // Values must be equal too.
  Evaluation,  // And a failure matches only a failure.
};

Ledger replayed(const Evaluations& rows, std::size_t dimension) {
  Ledger ledger(dimension);
  const auto find_or_add = [&](const double* point) {
    const PointId id = ledger.find(point);
    return id == kNoPoint ? ledger.add(point) : id;
  };
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    const PointId id = find_or_add(&rows.points[row * dimension]);
    ledger.set_status(id, Status::Known);
    ledger.log_value(id, &rows.values[row * rows.outputs], rows.deviations_of(row), rows.outputs);
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    const PointId id = find_or_add(&rows.failed[row * dimension]);
    if (ledger.status(id) != Status::Known) {
      ledger.set_status(id, Status::Failed);
      ledger.log_failure(id, {rows.reasons[row]});
    }
  }
  return ledger;
}

std::vector<double> row_of(const std::vector<double>& table, std::size_t row, std::size_t width) {
  return {&table[row * width], &table[row * width] + width};
}

// The rows of `rows` that `other` has no match for.
Evaluations unmatched(const Evaluations& rows, const Evaluations& other, std::size_t dimension,
                      Match match) {
  if (rows.size() == 0 || other.size() == 0) {
    return rows;
  }
  const auto key_of = [&](const Evaluations& from, std::size_t row) {
    std::vector<double> key = row_of(from.points, row, dimension);
    const double* own = from.deviations_of(row);
    for (std::size_t i = 0; i < from.outputs && (match != Match::Point || own != nullptr); ++i) {
      key.push_back(from.values[row * from.outputs + i]);
      key.push_back(own == nullptr || std::isnan(own[i]) ? -1 : own[i]);
    }
    return key;
  };
  std::map<std::vector<double>, std::size_t> values;
  std::map<std::vector<double>, std::size_t> failures;
  const auto take = [](auto& counts, const std::vector<double>& key) {
    const auto found = counts.find(key);
    const bool is_left = found != counts.end() && found->second > 0;
    if (is_left) {
      --found->second;
    }
    return is_left;
  };
  for (std::size_t row = 0; row < other.value_count(); ++row) {
    ++values[key_of(other, row)];
    if (match != Match::Evaluation && !rows.reasons.empty()) {
      ++failures[row_of(other.points, row, dimension)];
    }
  }
  for (std::size_t row = 0; row < other.reasons.size(); ++row) {
    ++failures[row_of(other.failed, row, dimension)];
  }
  Evaluations left{rows.outputs};
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    if (!take(values, key_of(rows, row))) {
      left.add_value(&rows.points[row * dimension], dimension, &rows.values[row * rows.outputs],
                     rows.deviations_of(row));
    }
  }
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    if (!take(failures, row_of(rows.failed, row, dimension))) {
      left.add_failure(&rows.failed[row * dimension], dimension, rows.reasons[row]);
    }
  }
  return left;
}

// `outputs` is the number that values have had so far, or 0.
void check_shape(const Evaluations& rows, std::size_t dimension, std::size_t& outputs) {
  if (rows.points.size() != rows.value_count() * dimension ||
      rows.failed.size() != rows.reasons.size() * dimension ||
      (!rows.deviations.empty() && rows.deviations.size() != rows.values.size())) {
    refuse("the points do not fit their values or reasons");
  }
  for (const std::vector<double>* numbers : {&rows.points, &rows.values, &rows.failed}) {
    if (std::any_of(numbers->begin(), numbers->end(), [](double x) { return std::isnan(x); })) {
      refuse("a point or a value is NaN");
    }
  }
  if (rows.value_count() > 0) {
    if (outputs > 0 && outputs != rows.outputs) {
      refuse("it has ", rows.outputs, " output(s), and the model ", outputs);
    }
    outputs = rows.outputs;
  }
}

}  // namespace

// An evaluation that one side has forgotten more often than the other goes from the other too. So
// one that was forgotten and then made again stays.
bool merge(State& state, const History& stored, bool has_repeats) {
  const std::size_t dimension = state.dimension();
  std::size_t outputs = state.ledger.outputs();
  check_shape(stored.told, dimension, outputs);
  check_shape(stored.forgotten, dimension, outputs);
  for (std::size_t row = 0; row < stored.told.reasons.size(); ++row) {
    if (!state.frame.domain().contains(&stored.told.failed[row * dimension])) {
      refuse("a failed point is outside the domain");
    }
  }
  const auto without = [&](const Evaluations& rows, const Evaluations& other,
                           Match match = Match::Evaluation) {
    return unmatched(rows, other, dimension, match);
  };
  const Evaluations only_there = without(stored.forgotten, state.ledger.forgotten());
  const Evaluations only_here = without(state.ledger.forgotten(), stored.forgotten);
  const Evaluations standing = state.ledger.standing(state.settings.noisy());
  const Evaluations own = without(standing, only_there);
  const Evaluations filed =
      without(replayed(stored.told, dimension).standing(has_repeats), only_here);
  const Evaluations incoming =
      without(filed, own, state.settings.noisy() ? Match::Value : Match::Point);

  if (own.size() < standing.size()) {
    state.check(incoming);
    state.replace_evaluations(own);
  }
  state.tell(incoming);
  state.ledger.add_forgotten(only_there);
  return only_here.size() == 0 && without(own, filed, Match::Value).size() == 0;
}

}  // namespace annr::detail
