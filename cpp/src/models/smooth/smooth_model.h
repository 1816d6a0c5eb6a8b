#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "data/samples.h"
#include "models/model.h"
#include "models/smooth/surfaces.h"
#include "numeric/fit_lock.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

// Predictor::Smooth for plain values: a Surface for each output, or for a few that span the rest.
// Near an exact sample x_i it predicts s(x) + w(x) (f(x_i) - s(x_i)), where the share w falls from
// 1 to 0, so that such samples keep their values. An output is fitted when it is first asked for.
class SmoothModel final : public Model {
 public:
  SmoothModel(const Samples& samples, const Frame& frame, const Workers& workers,
              Penalty penalty = {});

  // The view that select() gives.
  SmoothModel(const SmoothModel& whole, std::vector<std::size_t> outputs);

  void catch_up() override;
  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override;
  void gradient(const double* points, std::size_t count, double* gradients) const override;
  std::vector<double> estimate_error() const override;
  std::vector<double> noise() const override;
  void fit_all() const override;

  // After fit_all(), it neither allocates nor locks.
  PointPredictor point_predictor() const override;

  std::unique_ptr<const Model> select(const std::vector<std::size_t>& outputs) const override;

  const Surfaces& surfaces() const { return *surfaces_; }

 private:
  struct Scratch;

  void fit_columns() const;
  void evaluate(const double* place, double* values, Scratch& scratch) const;
  void evaluate_sample(PointId row, Scratch& scratch) const;
  template <class Number>
  Number pin_share(const double* place, Scratch& scratch, PointId& row) const;
  void predict_one(const double* point, double* values, Scratch& scratch) const;
  void gradient_one(const double* point, double* gradients, Scratch& scratch) const;
  double outside_deviation(const Surface& surface, std::size_t output, const double* point,
                           Scratch& scratch) const;
  void deviations(const double* points, std::size_t count, double* deviations) const;
  template <class Use>
  void for_each_point(const double* points, std::size_t count, Use use) const;

  const Frame& frame_;
  const Workers& workers_;
  std::shared_ptr<Surfaces> surfaces_;
  std::vector<std::size_t> outputs_;  // Those of the samples that it predicts.
  std::optional<Skeleton> selected_;  // The part of the skeleton that a view needs.
  const Skeleton* skeleton_ = nullptr;

  mutable FitLock lock_;                            // Guards the writing of the next three.
  mutable std::vector<const Surface*> columns_;     // Of the skeleton; see fit_columns().
  mutable std::vector<double> at_samples_;          // Their values at the first samples...
  mutable std::atomic<std::size_t> kept_rows_ = 0;  // ...of which fit_all() has kept so many.
};

}  // namespace annr::detail
