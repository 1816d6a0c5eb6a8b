#pragma once

#include "kernels/algebra_loops.h"

namespace annr::detail {

// The product kernel and the multiquadric, on a Pack of kBlock numbers. Its fused() rounds once;
// its mul_add() may round twice.
template <class Pack>
struct CovarianceLoops : AlgebraLoops<Pack> {
  using Algebra = AlgebraLoops<Pack>;

  // The S and R of AxisKernel with all their digits, however small, and their derivatives.
  struct Rise {
    Pack value;
    Pack slope;
  };

  static Rise smooth_rise(const Pack& gap) {
    const Pack square = gap * gap;
    const Pack inverse = Pack(1) / (Pack(1) + square);
    return {square * inverse, (gap + gap) * inverse * inverse};
  }

  static Rise rough_rise(const Pack& gap) {
    const Pack signed_reach = max(min(gap * Pack(kRoughRate), Pack(1)), Pack(-1));
    const Pack r = max(signed_reach, Pack(0) - signed_reach);
    const Pack square = r * r;
    const Pack rest = Pack(1) - r;
    return {square * mul_add(mul_add(r, Pack(3), Pack(-8)), r, Pack(6)),
            signed_reach * rest * rest * Pack(12 * kRoughRate)};
  }

  static const double* node(const NodeView& nodes, std::size_t row) {
    return nodes.blocks + row / kBlock * kBlock * nodes.dimension + row % kBlock;
  }

  static void squared_distances(const double* points, const NodeView& nodes, double* block) {
    for (std::size_t row = 0; row < nodes.count; ++row) {
      const double* other = node(nodes, row);
      Pack sum(0);
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        const Pack gap = Pack::load(points + axis * kBlock) - Pack(other[axis * kBlock]);
        sum = mul_add(gap, gap, sum);
      }
      sum.store(block + row * kBlock);
    }
  }

  static void multiquadric(const double* squares, std::size_t count, double flatness,
                           double* result) {
    for (std::size_t i = 0; i < count; i += kBlock) {
      (sqrt(Pack::load(squares + i) + Pack(flatness * flatness)) - Pack(flatness))
          .store(result + i);
    }
  }

  static void product_variogram(const double* points, const NodeView& nodes, const AxisKernel* axes,
                                double* block) {
    for (std::size_t row = 0; row < nodes.count; ++row) {
      const double* other = node(nodes, row);
      Pack sum(0);
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        const Pack gap = Pack::load(points + axis * kBlock) - Pack(other[axis * kBlock]);
        const Pack rise = mul_add(Pack(axes[axis].smooth), smooth_rise(gap).value,
                                  Pack(axes[axis].rough) * rough_rise(gap).value);
        sum = mul_add(rise, Pack(1) - sum, sum);
      }
      sum.store(block + row * kBlock);
    }
  }

  // One axis between a point and a block of nodes.
  struct Factor {
    Pack gap;
    Pack smooth;
    Pack rough;
    Pack slope;  // Of one minus the factor.
    Pack value;
    Pack others;  // The product of the other axes' factors and `weight`.
  };

  static void differentiate(const double* point, std::size_t step, const double* block,
                            std::size_t dimension, const AxisKernel* axes, Pack weight,
                            Factor* factors) {
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      Factor& factor = factors[axis];
      factor.gap = Pack(point[axis * step]) - Pack::load(block + axis * kBlock);
      const Rise smooth = smooth_rise(factor.gap);
      const Rise rough = rough_rise(factor.gap);
      const Pack smooth_share(axes[axis].smooth);
      const Pack rough_share(axes[axis].rough);
      factor.smooth = smooth.value;
      factor.rough = rough.value;
      factor.slope = mul_add(smooth_share, smooth.slope, rough_share * rough.slope);
      factor.value = Pack(1) - mul_add(smooth_share, smooth.value, rough_share * rough.value);
      factor.others = weight;
      weight = weight * factor.value;
    }
    Pack later(1);
    for (std::size_t axis = dimension; axis-- > 0;) {
      factors[axis].others = factors[axis].others * later;
      later = later * factors[axis].value;
    }
  }

  static void add_to(double* sums, const Pack& a, const Pack& b) {
    mul_add(a, b, Pack::load(sums)).store(sums);
  }

  static void sum_pairs(const NodeView& nodes, std::size_t row, const AxisKernel* axes,
                        const PairSums& sums) {
    const std::size_t dimension = nodes.dimension;
    const std::size_t parameters = kAxisParameters * dimension;
    const double* own_rates = node({sums.warp_rates, nodes.count, dimension}, row);
    const Pack own_weight(sums.weights[row]);
    Pack own_products[kAxisParameters * kMaxKernelAxes];
    Factor factors[kMaxKernelAxes];
    for (std::size_t p = 0; p < parameters; ++p) {
      own_products[p] = Pack(0);
    }
    for (std::size_t first = 0; first < row; first += kBlock) {
      const std::size_t beyond = first + kBlock > row ? first + kBlock - row : 0;
      differentiate(node(nodes, row), kBlock, nodes.blocks + first * dimension, dimension, axes,
                    Pack(1) - Pack::load(Algebra::kLastLanes + beyond), factors);
      const Pack weights = Pack::load(sums.weights + first);
      const Pack contrasts = Pack::load(sums.contrasts + first);
      double* products = sums.products + first * parameters;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        const Factor& factor = factors[axis];
        const Pack slope = factor.slope * factor.others;
        const Pack drift = Pack(own_rates[axis * kBlock]) -
                           Pack::load(sums.warp_rates + first * dimension + axis * kBlock);
        const Pack derivatives[kAxisParameters] = {factor.smooth * factor.others,
                                                   factor.rough * factor.others, slope * factor.gap,
                                                   slope * drift};
        ANNR_UNROLL for (std::size_t i = 0; i < kAxisParameters; ++i) {
          const std::size_t p = axis * kAxisParameters + i;
          add_to(sums.traces + p * kBlock, derivatives[i], contrasts);
          add_to(products + p * kBlock, derivatives[i], own_weight);
          own_products[p] = mul_add(derivatives[i], weights, own_products[p]);
        }
      }
    }
    double* products = sums.products + row / kBlock * kBlock * parameters + row % kBlock;
    for (std::size_t p = 0; p < parameters; ++p) {
      products[p * kBlock] += Algebra::total(own_products[p]);
    }
  }

  // Double-double arithmetic (Dekker, 1971), without the renormalising that these sums can spare.
  struct Wide {
    Pack high;
    Pack low;
  };

  static Wide times(const Wide& a, const Wide& b) {
    const Pack high = a.high * b.high;
    return {high,
            mul_add(a.high, b.low, mul_add(a.low, b.high, fused(a.high, b.high, Pack(0) - high)))};
  }

  template <class Number>
  static Number exact_sum(const Number& a, const Number& b, Number& error) {
    const Number sum = a + b;
    const Number part = sum - a;
    error = error + ((a - (sum - part)) + (b - part));
    return sum;
  }

  template <class Kernel>
  static Extended weighted_sum(const NodeView& nodes, const double* weights, Kernel kernel) {
    Wide sum{Pack(0), Pack(0)};
    for (std::size_t first = 0; first < nodes.count; first += kBlock) {
      const Wide term = times(kernel(nodes.blocks + first * nodes.dimension),
                              {Pack::load(weights + first), Pack(0)});
      sum.low = sum.low + term.low;
      sum.high = exact_sum(sum.high, term.high, sum.low);
    }
    double lanes[kBlock];
    sum.high.store(lanes);
    Extended result{0, Algebra::total(sum.low)};
    for (const double lane : lanes) {
      result.high = exact_sum(result.high, lane, result.low);
    }
    return result;
  }

  // The rough part needs no extra digits: where it is large, the weights are small.
  static Wide wide_factor(const Pack& gap, const AxisKernel& axis) {
    const Pack base = fused(gap, gap, Pack(1));
    const Pack base_low = fused(gap, gap, Pack(1) - base);
    const Pack inverse = Pack(1) / base;
    const Pack excess = mul_add(inverse, base_low, fused(inverse, base, Pack(-1)));
    const Pack smooth(axis.smooth);
    const Pack rough = Pack(axis.rough) * rough_rise(gap).value;
    const Pack rest = Pack(1) - rough;
    const Pack floor = rest - smooth;
    const Pack high = fused(smooth, inverse, floor);
    const Pack low = fused(smooth, inverse, floor - high) + ((Pack(1) - rest) - rough);
    return {high, low - smooth * inverse * excess};
  }

  static Extended product_sum(const double* point, const NodeView& nodes, const AxisKernel* axes,
                              const double* weights) {
    return weighted_sum(nodes, weights, [&](const double* block) {
      Wide product{Pack(1), Pack(0)};
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        const Pack gap = Pack(point[axis]) - Pack::load(block + axis * kBlock);
        product = times(product, wide_factor(gap, axes[axis]));
      }
      return product;
    });
  }

  static Extended multiquadric_sum(const double* point, const NodeView& nodes, double flatness,
                                   const double* weights) {
    // On top of a number that exceeds all squares, the error of each addition is exact.
    constexpr double kPedestal = 1024;
    return weighted_sum(nodes, weights, [&](const double* block) {
      Wide sum{Pack(kPedestal), Pack(0)};
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        const Pack gap = Pack(point[axis]) - Pack::load(block + axis * kBlock);
        const Pack next = fused(gap, gap, sum.high);
        sum = {next, sum.low + fused(gap, gap, sum.high - next)};
      }
      const Pack square = exact_sum(sum.high - Pack(kPedestal), Pack(flatness * flatness), sum.low);
      const Pack root = sqrt(square + sum.low);
      return Wide{root, (sum.low - fused(root, root, Pack(0) - square)) / (root + root)};
    });
  }

  static void product_gradient(const double* point, const NodeView& nodes, const AxisKernel* axes,
                               const double* weights, double* gradient) {
    Pack sums[kMaxKernelAxes];
    Factor factors[kMaxKernelAxes];
    for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
      sums[axis] = Pack(0);
    }
    for (std::size_t first = 0; first < nodes.count; first += kBlock) {
      differentiate(point, 1, nodes.blocks + first * nodes.dimension, nodes.dimension, axes,
                    Pack::load(weights + first), factors);
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        sums[axis] = mul_add(factors[axis].slope, factors[axis].others, sums[axis]);
      }
    }
    for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
      gradient[axis] = -Algebra::total(sums[axis]);
    }
  }

  static void multiquadric_gradient(const double* point, const NodeView& nodes, double flatness,
                                    const double* weights, double* gradient) {
    Pack sums[kMaxKernelAxes];
    Pack gaps[kMaxKernelAxes];
    for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
      sums[axis] = Pack(0);
    }
    for (std::size_t first = 0; first < nodes.count; first += kBlock) {
      const double* block = nodes.blocks + first * nodes.dimension;
      Pack square(flatness * flatness);
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        gaps[axis] = Pack(point[axis]) - Pack::load(block + axis * kBlock);
        square = mul_add(gaps[axis], gaps[axis], square);
      }
      const Pack pull = Pack::load(weights + first) / sqrt(square);
      for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
        sums[axis] = mul_add(pull, gaps[axis], sums[axis]);
      }
    }
    for (std::size_t axis = 0; axis < nodes.dimension; ++axis) {
      gradient[axis] = Algebra::total(sums[axis]);
    }
  }

  static constexpr Loops table() noexcept {
    return {Algebra::factorise,   Algebra::solve_rows,
            Algebra::solve_lower, Algebra::solve_upper,
            Algebra::dot_rows,    squared_distances,
            product_variogram,    multiquadric,
            Algebra::difference,  sum_pairs,
            product_sum,          multiquadric_sum,
            product_gradient,     multiquadric_gradient};
  }
};

}  // namespace annr::detail
