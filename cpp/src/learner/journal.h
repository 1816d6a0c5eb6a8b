#pragma once

#include <annr/learner.h>

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "learner/evaluations.h"

namespace annr::detail {

// A learner's log, for runs and files in both languages. Each call is one step for other threads.
// It is exported only because annr::storage may be a shared library of its own.
class ANNR_EXPORT Journal {
 public:
  using Notes = std::map<std::string, std::string>;

  explicit Journal(const Learner& learner) : learner_(learner) {}

  std::size_t dimension() const { return learner_.dimension(); }

  // Everything told from `position` on. Its own position is where to go on.
  History since(std::size_t position) const;

  // What rebuilds the learner, without the values and failures that were replaced.
  History standing() const;

  std::vector<std::string> failure_reasons() const;

  // Whether tell() would take this as a value, not as a failure. Takes no lock.
  bool is_valid(const double* values, std::size_t outputs) const;

  // Replaces Options::by_output and Options::goal, before the first value. For callers that name
  // the outputs, and learn their order only from a value.
  void set_outputs(std::vector<OutputOptions> by_output, std::optional<Threshold> goal);

  // Unlike Learner::tell, it takes deviations for only some of the values.
  void tell(const Evaluations& rows);

  void fail(const std::vector<double>& points, const Cause& cause);

  // Withdraws those of the points that are pending or have failed only provisionally.
  void take_back(const std::vector<double>& points);

  // The points that came back rounded, as they were asked; a copy of the learner takes them over.
  std::vector<double> settled() const;
  void settle(const std::vector<double>& points);

  // Takes in what the learner lacks of a file's rows, all or nothing. Where both have an exact
  // value the learner's stands; noisy ones are pooled; what either has forgotten goes.
  // `has_repeats`: a point's rows are repeats, not corrections. Returns the position that the file
  // has reached, unless it lacks something.
  std::optional<std::size_t> merge(const History& stored, bool has_repeats);

  // Keeps the coefficient that an earlier part of the run fixed, unless this one has its own.
  void inherit_lam(double lam);

  Notes notes() const;
  void set_notes(Notes notes);

 private:
  const Learner& learner_;
};

}  // namespace annr::detail
