#pragma once

#include <cstddef>

// The loops that fitting and evaluating kernel models spend their time in, once per instruction
// set. All processors with a fused multiply-add give the same bits.
//
// Matrices are stored in blocks of kBlock rows: within a block, each column's kBlock numbers lie
// together. A triangle keeps, of its block b, the first kBlock (b + 1) columns.

namespace annr::detail {

constexpr std::size_t kBlock = 8;
constexpr std::size_t kTile = kBlock * kBlock;

// Periodic axes count twice.
constexpr std::size_t kMaxKernelAxes = 128;

// One axis's factor of the product kernel: 1 - smooth S(gap) - rough R(gap), where S and R rise
// from 0 to 1. S = gap^2 / (1 + gap^2) is analytic: Cauchy's kernel, which fitted our test
// functions as well as a Gaussian at less cost. R is one minus Wendland's C2 function of kRoughRate
// |gap|, which makes it a cubic spline.
struct AxisKernel {
  double smooth;  // A multiple of 2^-52.
  double rough;
};

constexpr double kRoughRate = 0.4;  // Gives R about the curvature of S at 0.

// What each axis's factor is differentiated by.
enum AxisParameter : std::size_t { kBySmooth, kByRough, kByScale, kByWarp, kAxisParameters };

// Points in blocks.
struct NodeView {
  const double* blocks;
  std::size_t count;
  std::size_t dimension;
};

// The unevaluated sum of two numbers, with twice the digits of one.
struct Extended {
  double high;
  double low;
};

// The variogram's derivatives D, summed over the pairs that one point makes with those before it.
struct PairSums {
  const double* warp_rates;  // Laid out like the nodes: how the warp moves each coordinate.
  const double* weights;     // Padded with zeros.
  const double* contrasts;   // The factor of each pair in `traces`.
  double* traces;            // A column for each parameter; the lanes are partial sums.
  double* products;          // Gains D weights: a row for each node, a column for each parameter.
};

struct Loops {
  // Overwrites a triangle with its Cholesky factor L, whose diagonal is stored as reciprocals.
  // Fails unless the matrix is positive definite.
  bool (*factorise)(double* triangle, std::size_t blocks);

  // Each row r of `rows` becomes L^-1 r. Columns before block `first` must be zero.
  void (*solve_rows)(const double* factor, std::size_t blocks, std::size_t first, double* rows,
                     std::size_t row_blocks);

  // Overwrite a padded vector v with L^-1 v, and with L^-T v.
  void (*solve_lower)(const double* factor, std::size_t blocks, double* vector);
  void (*solve_upper)(const double* factor, std::size_t blocks, double* vector);

  // The dot products, from column `first` on, of all `rows` with those of one block. They fill
  // kBlock plain arrays of `stride` numbers.
  void (*dot_rows)(const double* rows, std::size_t row_blocks, std::size_t columns,
                   const double* block, std::size_t first, double* dots, std::size_t stride);

  // Each fills one block, with a row for each of a block of points and a column for each node.
  void (*squared_distances)(const double* points, const NodeView& nodes, double* block);
  void (*product_variogram)(const double* points, const NodeView& nodes, const AxisKernel* axes,
                            double* block);

  // sqrt(squares + flatness^2) - flatness; `count` is a multiple of kBlock.
  void (*multiquadric)(const double* squares, std::size_t count, double flatness, double* result);

  // Turns a triangle of the variogram into the covariance of the differences from the first point.
  void (*difference)(double* triangle, std::size_t blocks, const double* to_first, double shift);

  void (*sum_pairs)(const NodeView& nodes, std::size_t row, const AxisKernel* axes,
                    const PairSums& sums);

  // The weighted sums of a kernel between a point and the nodes. Flat kernels have huge weights
  // that cancel, so a plain sum would jitter; these carry twice the digits, provided that the
  // differences of coordinates are exact.
  Extended (*product_sum)(const double* point, const NodeView& nodes, const AxisKernel* axes,
                          const double* weights);
  Extended (*multiquadric_sum)(const double* point, const NodeView& nodes, double flatness,
                               const double* weights);

  // Their gradients.
  void (*product_gradient)(const double* point, const NodeView& nodes, const AxisKernel* axes,
                           const double* weights, double* gradient);
  void (*multiquadric_gradient)(const double* point, const NodeView& nodes, double flatness,
                                const double* weights, double* gradient);
};

extern const Loops kPortableLoops;
extern const Loops kAvx2Loops;
extern const Loops kAvx512Loops;

// The fastest version that this processor can run.
const Loops& loops();

}  // namespace annr::detail
