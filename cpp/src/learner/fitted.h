#pragma once

#include <annr/domain.h>
#include <annr/options.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "learner/snapshot.h"
#include "models/model.h"

namespace annr::detail {

// What the models of a Snapshot say, in the user's terms: the one way to predictions, for the
// learner, look-ups, exports and Python. It never changes, and is cheap to copy. Members may run
// side by side, within a CallScope. They mean what the Learner's do, and an empty `kind` is the
// settings' predictor.
class Fitted {
 public:
  using Kind = std::optional<Predictor>;

  explicit Fitted(std::shared_ptr<const Snapshot> snapshot) : snapshot_(std::move(snapshot)) {}

  // The same models, for some of the outputs. The others cost nothing, if the model allows.
  Fitted select(const std::vector<std::size_t>& outputs) const;

  // Models of some of the known points, which are fitted anew. No row may come twice.
  Fitted subset(const std::vector<std::size_t>& rows) const;

  const Snapshot& snapshot() const { return *snapshot_; }
  const Domain& domain() const { return snapshot_->context().frame.domain(); }
  std::size_t dimension() const { return domain().dimension(); }
  std::size_t outputs() const;

  // Which of the snapshot's outputs one of these is.
  std::size_t source_of(std::size_t output) const {
    return selected_.empty() ? output : selected_[output];
  }

  // In working terms, for these outputs. It keeps the snapshot alive.
  std::shared_ptr<const Model> model(Kind kind = {}) const;

  std::vector<double> values() const;

  // `deviations` may be null.
  void predict(const double* points, std::size_t count, double* values, double* deviations,
               Kind kind = {}) const;

  // Writes count x outputs() x dimension() numbers.
  void gradient(const double* points, std::size_t count, double* gradients, Kind kind = {}) const;

  std::vector<double> estimate_error(Kind kind = {}) const;

  // The part of that which comes from the rounding of each output, and no point can remove.
  std::vector<double> rounding_error(Kind kind = {}) const;

  std::vector<double> noise() const;
  std::vector<double> feasible(const double* points, std::size_t count) const;

  // Predicts the user's points one by one, and allocates only if the model does. It holds a copy of
  // this object. Each thread needs its own.
  PointPredictor point_predictor(Kind kind = {}) const;

 private:
  const Resolution* resolution(std::size_t output, Kind kind) const;
  void allow_for_rounding(std::size_t count, const double* values, double* deviations,
                          Kind kind) const;
  void to_user(const double* working, double* values, double* deviations) const;

  std::shared_ptr<const Snapshot> snapshot_;
  std::vector<std::size_t> selected_;  // Empty for all.
};

}  // namespace annr::detail
