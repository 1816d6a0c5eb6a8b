#pragma once

#include <cstddef>
#include <vector>

#include "data/samples.h"
#include "models/linear/face.h"
#include "numeric/dimension.h"
#include "numeric/workers.h"
#include "space/index/point_index.h"

namespace annr::detail {

// Predictor::Linear: walks to the Delaunay simplex that holds a point, without a triangulation.
// Outside the hull of the samples it predicts as at the hull's nearest point.
class Linear {
 public:
  Linear(const Samples& samples, const Workers& workers, const Torus& torus);

  bool ready() const { return index_.size() == samples_.size(); }
  void catch_up();

  void predict(const double* points, std::size_t count, double* values) const;

  // The same for one point, on the calling thread.
  void predict_one(const double* point, double* values) const;

  // Writes outputs x d numbers for each point. Where simplices meet, it takes one of them.
  void gradient(const double* points, std::size_t count, double* gradients) const;

  // The rough cost of one prediction.
  double microseconds() const;

  // Finds the face that a prediction rests on. Use one to a thread.
  class Locator {
   public:
    explicit Locator(const Linear& linear) : linear_(linear), face_(linear.dimension_) {}

    // The face lasts until the next call.
    const Face& locate(const double* point);

   private:
    PointId worst_intruder(bool distant, double* position);

    const Linear& linear_;
    Face face_;
    Coordinates target_{};
    std::vector<Neighbour> found_;
  };

  void interpolate(const Face& face, double* values) const;

 private:
  const double* point(PointId id) const { return &points_[id * dimension_]; }
  void skew(const double* point, double* skewed) const;
  void differentiate(const Face& face, double* gradients) const;

  const Samples& samples_;
  const Workers& workers_;
  std::size_t dimension_;
  std::vector<double> skew_;
  std::vector<double> points_;  // Skewed, like those of the index.
  std::vector<double> inside_;  // A point within the hull, on none of its faces.
  double inside_weight_ = 0;
  PointIndex index_;
};

}  // namespace annr::detail
