#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "data/samples.h"
#include "kernels/held_out.h"
#include "models/errors/side_fit.h"
#include "models/linear/linear.h"
#include "numeric/dimension.h"
#include "space/index/point_index.h"

namespace annr::detail {

// How wrong a nearest or linear prediction may be. A local spline stands in for the truth, with its
// own uncertainty. At a jump it rings, so the values of the simplex around the point bound it.
// Use one to a thread.
class ErrorModel {
 public:
  // `noise` has each output's level.
  ErrorModel(const Samples& samples, const PointIndex& index, const Linear& linear,
             const std::vector<double>& noise);

  // The rough cost of look_at().
  static double microseconds(const Linear& linear, const Samples& samples);

  void look_at(const double* point);

  // The linear prediction there.
  const double* interpolated() const { return interpolated_.data(); }

  // For a prediction there: half the distance from it that should hold the truth 95 times in 100,
  // and the expected absolute error.
  double deviation(std::size_t output, double prediction);
  double expected_error(std::size_t output, double prediction);

 private:
  struct Corner {
    PointId id;
    double distance;
    double weight;  // Barycentric; 0 for a neighbour that only completes the surroundings.
  };

  // The prediction's distance from the spline, the spline's deviation, and what bounds them.
  struct Misfit {
    double bias;
    double spread;
    double largest;
    double extrapolation;        // What the distance from the hull adds to any error.
    std::optional<double> jump;  // A gap between its two sides, if the simplex straddles one.
  };

  void surround(const double* point);
  void measure_slopes();
  bool is_same_piece(const Neighbour& neighbour) const;
  void fit_spline(const double* point);
  std::optional<double> find_jump(std::size_t output);
  Misfit misfit(std::size_t output, double prediction);
  double mean_corner_error(std::size_t output, double prediction, std::optional<double> jump);
  double noise(std::size_t output) const;
  double gap(PointId id, std::size_t output) const;

  const Samples& samples_;
  const PointIndex& index_;
  const Linear& linear_;
  const std::vector<double>& noise_;
  Linear::Locator locator_;
  HeldOutFit spline_;
  bool fitted_ = false;
  SideFit sides_;
  bool sides_fitted_ = false;
  Coordinates point_{};
  double beyond_hull_ = 0;
  std::vector<Neighbour> neighbours_;  // The farthest first.
  std::vector<Corner> corners_;
  std::vector<double> interpolated_;
  std::vector<double> units_;   // Each output's largest gap at a corner.
  std::vector<double> slopes_;  // Each output's typical slope, in its unit.
  std::vector<double> scaled_;
  std::vector<double> levels_;
};

}  // namespace annr::detail
