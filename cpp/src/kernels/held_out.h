#pragma once

#include <cstddef>
#include <vector>

namespace annr::detail {

// A multiquadric spline through a point's neighbours, read as a Gaussian process: what it predicts
// at the point, and how surely. It allocates only while its buffers grow. Use one to a thread.
class HeldOutFit {
 public:
  // The `flatness` of the kernel is relative to the distance of the farthest neighbour.
  HeldOutFit(std::size_t dimension, double flatness);

  // The most neighbours that a fit uses.
  std::size_t capacity() const { return capacity_; }

  // Starts a fit at `point`.
  void start(const double* point, std::size_t outputs);

  // Adds a neighbour with finite values, unless there are capacity() already.
  void add(const double* point, const double* values);

  // Fails if there is no neighbour apart from the point. The members below need it to succeed.
  bool solve();

  double prediction(std::size_t output) const { return predictions_[output]; }

  // The prediction's standard deviation, judged by how well each of the `last` neighbours to be
  // added is predicted from those before it.
  double deviation(std::size_t output, std::size_t last) const;

  // What each neighbour's value counts for in a prediction. They sum to 1.
  const std::vector<double>& weights();

  // The standard deviation of the prediction if each value has independent noise of 1.
  double noise_gain();

 private:
  const double* whitened(std::size_t neighbour) const {
    return &matrix_[neighbour * stride_ + count_];
  }

  std::size_t dimension_;
  double flatness_;
  std::size_t capacity_;
  std::size_t count_ = 0;
  std::size_t stride_ = 0;
  double precision_ = 0;
  std::vector<double> centre_;
  std::vector<double> offsets_;  // From the centre, in columns.
  std::vector<double> values_;   // In rows.
  std::vector<double> to_centre_;
  std::vector<double> matrix_;
  std::vector<double> predictions_;
  std::vector<double> weights_;
};

}  // namespace annr::detail
