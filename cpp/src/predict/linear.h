#pragma once

#include <cstddef>
#include <vector>

#include "base/samples.h"
#include "base/workers.h"
#include "index/point_index.h"

namespace annr::detail {

class Face;

// Predictor::Linear: walks to the Delaunay simplex that holds a point, without a triangulation.
// Outside the hull of the samples it predicts as at the hull's nearest point.
class Linear {
 public:
  Linear(const Samples& samples, const Workers& workers, std::size_t dimension);

  bool ready() const { return index_.size() == samples_.size(); }
  void catch_up();

  void predict(const double* points, std::size_t count, double* values) const;

  // The same for one point of the domain, on the calling thread.
  void predict_one(const double* point, double* values) const;

  // The prediction at a sample from all the others.
  void predict_held_out(PointId sample, double* values) const;

  // The rough cost of one prediction.
  double microseconds() const;

 private:
  const double* point(PointId id) const { return &points_[id * dimension_]; }
  void skew(const double* point, double* skewed) const;
  void locate(const double* target, PointId banned, Face& face,
              std::vector<Neighbour>& found) const;
  void interpolate(const Face& face, double* values) const;
  PointId worst_intruder(const Face& face, PointId banned, bool distant,
                         std::vector<Neighbour>& found) const;

  const Samples& samples_;
  const Workers& workers_;
  std::size_t dimension_;
  std::vector<double> skew_;
  std::vector<double> points_;  // Skewed, like those of the index.
  PointIndex index_;
};

}  // namespace annr::detail
