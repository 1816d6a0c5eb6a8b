#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"
#include "models/smooth/surface.h"
#include "models/smooth_predictor.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"
#include "space/index/point_index.h"

namespace annr::detail {

class Embedding;
class Skeleton;

// Predictor::Smooth for plain values: a Surface for each output, or for a few that span the rest.
// Points are in working coordinates. Exact samples keep their values.
class SmoothModel final : public SmoothPredictor {
 public:
  SmoothModel(const Settings& settings, const Samples& samples, const Frame& frame,
              const Workers& workers, Caution caution = {});
  ~SmoothModel() override;

  void catch_up() override;
  void predict(const double* points, std::size_t count, double* values,
               double* deviations) const override;
  void gradient(const double* points, std::size_t count, double* gradients) const override;
  std::vector<double> estimate_error() const override;
  std::vector<double> noise() const override;
  PointPredictor point_predictor() const override;
  void fit_all() const override;

  // For planning, which needs no catch_up(): the outputs that have a surface, and one of those
  // surfaces, brought up to date.
  const std::vector<std::size_t>& columns();
  const Surface& surface(std::size_t output);
  const Embedding& embedding() const { return *embedding_; }

  // After columns(): half an output's range, and the squared distance from an embedded point to
  // the nearest sample.
  double half_range(std::size_t output) const { return highest_[output] / 2 - lowest_[output] / 2; }
  double clearance(const double* place) const { return index_.nearest(place).squared_distance; }

 private:
  struct Scratch;

  void take_samples();
  bool is_twin(std::size_t row, const double* place);
  double given_noise(std::size_t output) const;

  void evaluate(const double* place, double* values, Scratch& scratch) const;
  void evaluate_sample(PointId row, Scratch& scratch) const;
  template <class Number>
  Number pin_share(const double* place, Scratch& scratch, PointId& row) const;
  void predict_one(const double* point, double* values, Scratch& scratch) const;
  void gradient_one(const double* point, double* gradients, Scratch& scratch) const;
  void deviations(const double* points, std::size_t count, double* deviations) const;
  template <class Use>
  void for_each_point(const double* points, std::size_t count, Use use) const;

  const Settings& settings_;
  const Samples& samples_;
  const Frame& frame_;
  const Workers& workers_;
  Caution caution_;
  std::unique_ptr<const Embedding> embedding_;

  std::size_t taken_revision_ = 0;

  std::vector<double> places_;  // The samples, embedded.
  PointIndex index_;
  std::vector<std::size_t> distinct_;  // The samples that are no twin of an earlier one.
  std::vector<Neighbour> found_;
  std::vector<double> lowest_;  // Of each output.
  std::vector<double> highest_;

  std::size_t skeleton_rows_ = 0;
  std::unique_ptr<const Skeleton> skeleton_;
  std::map<std::size_t, std::unique_ptr<Surface>> by_output_;
  std::vector<const Surface*> surfaces_;    // Of the skeleton's columns.
  mutable std::vector<double> at_samples_;  // Their values at the first samples; see fit_all().
};

}  // namespace annr::detail
