#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "data/samples.h"

namespace annr::detail {

// Predicts one point after another with scratch of its own, so each thread needs one. It lasts as
// long as its model stays unchanged.
using PointPredictor = std::function<void(const double* point, double* values)>;

// A function fitted to samples, of which there is one or more. Points are finite and in working
// coordinates, and values are working values. What it says depends on the samples alone.
//
// Consumers get a const Model, which never changes: its members may run side by side, though they
// may fit parts on first use. Only the owner of the samples may call catch_up().
class Model {
 public:
  explicit Model(const Samples& samples) : samples_(samples) {}
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  virtual ~Model() = default;

  // Fits to the samples as they now are, starting from the last fit. All below need that. If it is
  // interrupted, the next call starts over.
  virtual void catch_up() = 0;

  const Samples& samples() const { return samples_; }

  // Two `deviations` to either side of a value should hold the truth 95 times in 100. They may be
  // null. A model that has none throws std::invalid_argument, as does one without a gradient.
  virtual void predict(const double* points, std::size_t count, double* values,
                       double* deviations) const = 0;

  // Writes count x outputs x d numbers.
  virtual void gradient(const double* points, std::size_t count, double* gradients) const = 0;

  // The mean error of each output.
  virtual std::vector<double> estimate_error() const = 0;

  // The standard deviation of each output's noise, given or estimated.
  virtual std::vector<double> noise() const = 0;

  // Fits now what predictions would fit on first use.
  virtual void fit_all() const {}

  virtual PointPredictor point_predictor() const;

  // A view that gives the same numbers for these outputs of the samples alone. It lasts as long as
  // this model stays unchanged, and shares its samples().
  virtual std::unique_ptr<const Model> select(const std::vector<std::size_t>& outputs) const;

 private:
  const Samples& samples_;
};

}  // namespace annr::detail
