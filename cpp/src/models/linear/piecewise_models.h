#pragma once

#include <cstddef>
#include <vector>

#include "data/context.h"
#include "models/errors/error_model.h"
#include "models/linear/linear.h"
#include "models/model.h"
#include "numeric/fit_lock.h"
#include "space/index/point_index.h"

namespace annr::detail {

// What the nearest and the linear model share: an index of the samples, their Delaunay simplices,
// and error bars from an ErrorModel.
class PiecewiseModel : public Model {
 public:
  PiecewiseModel(const Context& context, const Samples& samples);

  void catch_up() override;
  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override;
  std::vector<double> estimate_error() const override;
  std::vector<double> noise() const override;

 protected:
  virtual void predict_values(const double* points, std::size_t count, double* values) const = 0;

  // The prediction at the point that `errors` is looking at.
  virtual const double* prediction(const ErrorModel& errors, const double* point) const = 0;

  // The rows of a batch, with those in the same leaf of the index together.
  std::vector<std::size_t> by_leaf(const double* points, std::size_t count) const;

  // The nearest model needs these only for its errors, so they catch up on demand.
  const Linear& simplices() const;

  const Workers& workers() const { return context_.workers; }
  const PointIndex& index() const { return index_; }

 private:
  const Context& context_;
  PointIndex index_;
  mutable FitLock lazy_parts_;  // Guards the next two while const members run.
  mutable Linear linear_;
  mutable std::vector<double> noise_;
};

// f(x) = f(the sample nearest to x), as in Kravberg et al. (2022).
class NearestModel final : public PiecewiseModel {
 public:
  using PiecewiseModel::PiecewiseModel;

  void gradient(const double* points, std::size_t count, double* gradients) const override;
  PointPredictor point_predictor() const override;

 private:
  void predict_values(const double* points, std::size_t count, double* values) const override;
  const double* prediction(const ErrorModel& errors, const double* point) const override;
  void copy_nearest(const double* point, double* values) const;
};

// f(x) = sum of w_i(x) f(x_i), with barycentric weights w in the Delaunay simplex that holds x.
class LinearModel final : public PiecewiseModel {
 public:
  using PiecewiseModel::PiecewiseModel;

  void gradient(const double* points, std::size_t count, double* gradients) const override;
  void fit_all() const override { simplices(); }

 private:
  void predict_values(const double* points, std::size_t count, double* values) const override;
  const double* prediction(const ErrorModel& errors, const double* point) const override;
};

}  // namespace annr::detail
