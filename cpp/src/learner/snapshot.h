#pragma once

#include <annr/options.h>

#include <array>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "data/context.h"
#include "data/encoding.h"
#include "data/resolution.h"
#include "data/samples.h"
#include "models/classes/feasibility.h"
#include "models/model.h"
#include "numeric/fit_lock.h"
#include "space/index/point_index.h"

namespace annr::detail {

class Ledger;
class Values;

// A learner's evaluations at one moment, and the models of them, each fitted on first use. It needs
// nothing of the learner, and a const one never changes. Const members may run side by side.
class Snapshot {
 public:
  explicit Snapshot(std::shared_ptr<const Context> context);

  // Some rows of another, with all of its failures.
  Snapshot(const Snapshot& whole, const std::vector<std::size_t>& rows);

  // Moves on to the learner's present state. Its models will start from their last fits.
  void follow(const Ledger& ledger, const Samples& samples, const Values& values);

  const Context& context() const { return *context_; }
  const Samples& samples() const { return samples_; }
  const Encoding& encoding() const { return encoding_; }

  // In the user's terms.
  const std::vector<double>& points() const { return points_; }
  const std::vector<double>& values() const { return values_; }
  const std::vector<double>& failed() const { return failed_; }

  // The sample at a working point, if its values would lose digits in the encoding; else kNoPoint.
  PointId sample_to_restore(const double* point) const;

  // Throws std::invalid_argument if there is no sample.
  const Model& model(Predictor kind) const;

  // Null unless the output is rounded, and that model does not reproduce it far more finely, as it
  // may a polynomial of round inputs.
  const Resolution* resolution(std::size_t output, Predictor kind) const;

  const Feasibility& feasibility() const;

 private:
  void index_samples();

  std::shared_ptr<const Context> context_;
  Samples samples_;
  Encoding encoding_;
  std::vector<double> points_;
  std::vector<double> values_;
  std::vector<double> failed_;
  std::size_t failures_ever_ = 0;
  PointIndex index_;  // Empty unless the encoding loses digits.

  struct Slot {
    FitLock lock;
    std::unique_ptr<Model> model;
    std::optional<std::size_t> revision;  // Of the samples that it has caught up with.
    FitLock resolutions_lock;
    std::map<std::size_t, std::optional<Resolution>> resolutions;  // By output.
  };
  mutable std::array<Slot, 3> models_;  // By Predictor.
  mutable FitLock feasibility_lock_;
  mutable std::unique_ptr<const Feasibility> feasibility_;
};

}  // namespace annr::detail
