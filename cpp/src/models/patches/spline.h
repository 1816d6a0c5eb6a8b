#pragma once

#include <array>
#include <vector>

#include "kernels/blocks.h"
#include "models/patches/cloud.h"

namespace annr::detail::local {

using Place = std::array<double, kMaxKernelAxes>;

// point * stretch, for a stretch that may be empty.
void apply_stretch(const Matrix& stretch, const double* point, std::size_t dimension,
                   double* result);

// The rows of `points` under a stretch, rounded so that their differences are exact.
Blocks to_nodes(const Table& points, const Matrix& stretch);

// A constant plus the sum over j of weights[j] sqrt(|x stretch - nodes[j]|^2 + flatness^2), with
// weights that sum to 0: Hardy's multiquadric (1971). As the flatness grows it turns from a sum of
// cones, which hardly rings, into a polynomial of high order.
struct Spline {
  Blocks nodes;                 // None for a constant.
  std::vector<double> weights;  // Padded.
  Matrix stretch;               // Empty for the identity.
  double flatness = 0;
  double constant = 0;
  Extended origin{};  // Is subtracted from the sum.

  // Sets the constant so that the first node has this value.
  void pin(double first_value);

  // `gradient` may be null.
  double operator()(const double* point, double* gradient = nullptr) const;

  // The sum of g g' over the gradients g at the last `count` rows, up to a factor; about their
  // mean if `centred`. Needs a spline without a stretch.
  Matrix gradient_moment(const Table& points, Index count, bool centred) const;
};

// What is known of the noise in the values.
struct Noise {
  bool present = false;
  double deviation = 0;  // 0 if it is to be estimated.
};

struct HeldOut {
  PointId id;
  double residual;   // The value minus its prediction from the others.
  double scale;      // Of the spline's deviations, judged by this residual alone.
  double noise = 0;  // The standard deviation of the value's own.
};

// A spline seen as a Gaussian process.
struct SplineFit {
  Spline spline;
  std::vector<double> nuggets;  // Of each node; empty for exact values.
  double noise = 0;  // Its level: the standard deviation of a value whose noise share is 1.
  double cost = 0;   // Minus the log-likelihood for each value, up to a constant.
  std::vector<HeldOut> held_out;  // Of the last nodes.

  // The mean size of the residuals, less what the noise accounts for.
  double error() const;

  // The standard deviations of the errors at the rows of `places`.
  Vector deviations(const Table& places) const;
};

// The spline through two or more points with the likeliest flatness, starting from a guess.
SplineFit fit_spline(const Cloud& cloud, const Matrix& stretch, double flatness,
                     const Noise& noise);

}  // namespace annr::detail::local
