#pragma once

#include <annr/options.h>

#include <cstddef>

#include "data/samples.h"
#include "models/classes/classifier.h"
#include "models/linear/linear.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

// The three predictors for samples whose one output is a class number: the nearest sample's class,
// the class with the most weight in the simplex, and the Classifier's. It lasts until the samples
// change. Const members may run side by side.
class LabelPredictors {
 public:
  // The index and `linear` have caught up with the samples.
  LabelPredictors(const Samples& samples, const Frame& frame, const Workers& workers,
                  const PointIndex& index, const Linear& linear);

  void predict(Predictor kind, const double* points, std::size_t count, double* labels) const;

  // The share of the domain that is likely to be misclassified.
  double estimate_error(Predictor kind) const;

 private:
  double microseconds(Predictor kind) const;
  double label_at(Predictor kind, const double* point, Linear::Locator& locator) const;
  double chance_of_error(Predictor kind, const double* point) const;
  double weight_of(const Face& face, double label) const;

  const Samples& samples_;
  const Frame& frame_;
  const Workers& workers_;
  const PointIndex& index_;
  const Linear& linear_;
  Classifier classifier_;
};

}  // namespace annr::detail
