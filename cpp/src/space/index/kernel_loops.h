#pragma once

#include <cmath>

#include "space/index/kernels.h"

namespace annr::detail {

// The kernels, written once over a set of vector operations `V`. Each instruction set compiles its
// own copy, so nothing here may call an inline function that other files share.
template <class V>
struct KernelLoops {
  using Vector = typename V::Vector;

  // The lowest value seen in each lane, and the first item that had it.
  struct Lowest {
    Vector value;
    Vector item = V::all(-1);
    Vector next = V::lane_numbers();

    explicit Lowest(double bound) : value(V::all(bound)) {}

    void offer(Vector values) {
      item = V::if_less(values, value, next, item);
      value = V::min(values, value);
      next = V::add(next, V::all(V::kWidth));
    }

    Hit overall() const {
      const double lowest = V::lowest(value);
      const double first = V::lowest(V::if_less(V::all(lowest), value, V::all(HUGE_VAL), item));
      return {static_cast<std::ptrdiff_t>(first), lowest};
    }
  };

  // The loops for D dimensions, unrolled, or for any number if D is 0.
  template <std::size_t D>
  struct Loops {
    static Vector squared_distances(const Columns& points, std::size_t first,
                                    const double* target) {
      Vector sum = V::all(0);
      const double* column = points.data + first;
      for (std::size_t axis = 0; axis < (D > 0 ? D : points.dimension); ++axis) {
        const Vector gap = V::sub(V::load(column + axis * points.stride), V::all(target[axis]));
        sum = axis == 0 ? V::mul(gap, gap) : V::add(sum, V::mul(gap, gap));
      }
      return sum;
    }

    static std::size_t points_within(const Columns& columns, const double* target, double bound,
                                     std::uint32_t* items, double* distances) {
      const Columns points = columns;  // A copy that the stores below cannot alias.
      std::size_t found = 0;
      for (std::size_t first = 0; first < points.count; first += V::kWidth) {
        found += V::keep_less(squared_distances(points, first, target), V::all(bound),
                              static_cast<std::uint32_t>(first), items + found, distances + found);
      }
      return found;
    }

    static Hit nearest_point(const Columns& points, const double* target, double bound) {
      Lowest nearest(bound);
      for (std::size_t first = 0; first < points.count; first += V::kWidth) {
        nearest.offer(squared_distances(points, first, target));
      }
      return nearest.overall();
    }

    static Hit cast_ray(const Columns& normals, const double* offsets, const double* origin,
                        const double* direction, double min_rate) {
      Lowest nearest(HUGE_VAL);
      for (std::size_t first = 0; first < normals.count; first += V::kWidth) {
        Vector slack = V::load(offsets + first);
        Vector rate = V::all(0);
        for (std::size_t axis = 0; axis < (D > 0 ? D : normals.dimension); ++axis) {
          const Vector normal = V::load(normals.data + axis * normals.stride + first);
          const Vector term = V::mul(normal, V::all(direction[axis]));
          slack = V::sub(slack, V::mul(normal, V::all(origin[axis])));
          rate = axis == 0 ? term : V::add(rate, term);
        }
        const Vector distance = V::div(V::max(slack, V::all(0)), rate);
        nearest.offer(V::if_less(V::all(min_rate), rate, distance, V::all(HUGE_VAL)));
      }
      return nearest.overall();
    }
  };

  template <class Call>
  static auto in_dimension(std::size_t dimension, Call call) {
    switch (dimension) {
      case 2:
        return call(Loops<2>{});
      case 3:
        return call(Loops<3>{});
      case 4:
        return call(Loops<4>{});
      case 5:
        return call(Loops<5>{});
      case 6:
        return call(Loops<6>{});
      case 8:
        return call(Loops<8>{});
      case 10:
        return call(Loops<10>{});
      default:
        return call(Loops<0>{});
    }
  }

  static std::size_t points_within(const Columns& points, const double* target, double bound,
                                   std::uint32_t* items, double* distances) {
    return in_dimension(points.dimension, [&](auto loops) {
      return loops.points_within(points, target, bound, items, distances);
    });
  }

  static Hit nearest_point(const Columns& points, const double* target, double bound) {
    return in_dimension(points.dimension,
                        [&](auto loops) { return loops.nearest_point(points, target, bound); });
  }

  static Hit cast_ray(const Columns& normals, const double* offsets, const double* origin,
                      const double* direction, double min_rate) {
    return in_dimension(normals.dimension, [&](auto loops) {
      return loops.cast_ray(normals, offsets, origin, direction, min_rate);
    });
  }

  static constexpr Kernels table(const char* name) noexcept {
    return {name, &points_within, &nearest_point, &cast_ray};
  }
};

extern const Kernels kPortableKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;

}  // namespace annr::detail
