#pragma once

#include <cstddef>
#include <vector>

namespace annr::detail {

// How far a spline through a point's neighbours misses the point: a cheap stand-in for the local
// error of Predictor::Smooth. It allocates only while its buffers grow. Use one to a thread.
class HeldOutResidual {
 public:
  explicit HeldOutResidual(std::size_t dimension);

  // The most neighbours that a fit uses.
  std::size_t capacity() const { return capacity_; }

  // Starts a fit at `point`. Values have `outputs` finite numbers, here and below.
  void start(const double* point, const double* value, std::size_t outputs);

  // Adds a neighbour other than the point itself, unless there are capacity() already.
  void add(const double* point, const double* value);

  // The value minus its prediction, for each output; zeros if there are no neighbours.
  const std::vector<double>& residuals();

 private:
  std::size_t dimension_;
  std::size_t capacity_;
  std::size_t count_ = 0;
  std::vector<double> centre_;
  std::vector<double> value_;
  std::vector<double> offsets_;      // From the centre, in columns.
  std::vector<double> differences_;  // From the centre's value, in rows.
  std::vector<double> to_centre_;
  std::vector<double> matrix_;
  std::vector<double> residuals_;
};

}  // namespace annr::detail
