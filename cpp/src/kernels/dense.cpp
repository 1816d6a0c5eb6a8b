#include "kernels/dense.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/instructions.h"

namespace annr::detail {
namespace {

#if defined(__GNUC__) && defined(__x86_64__)
template <class Loop>
__attribute__((target("avx512f"), flatten)) auto with_avx512(Loop loop) {
  return loop();
}

template <class Loop>
__attribute__((target("avx2"), flatten)) auto with_avx2(Loop loop) {
  return loop();
}

template <class Loop>
auto vectorised(Loop loop) {
  if (widest_instructions() == Instructions::Avx512) {
    return with_avx512(loop);
  }
  return widest_instructions() == Instructions::Avx2 ? with_avx2(loop) : loop();
}
#else
template <class Loop>
auto vectorised(Loop loop) {
  return loop();
}
#endif

using Lanes = std::array<double, kLanes>;
constexpr std::size_t kPanel = 4;

// Subtracts from the panel of columns at `first` what the columns before it account for.
inline void update_panel(double* matrix, std::size_t first, std::size_t stride) {
  for (std::size_t row = first / kLanes * kLanes; row < stride; row += kLanes) {
    std::array<Lanes, kPanel> sums{};
    for (std::size_t k = 0; k < first; ++k) {
      const double* column = matrix + k * stride;
      for (std::size_t c = 0; c < kPanel; ++c) {
        const double scale = column[first + c];
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          sums[c][lane] += column[row + lane] * scale;
        }
      }
    }
    for (std::size_t c = 0; c < kPanel; ++c) {
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        matrix[(first + c) * stride + row + lane] -= sums[c][lane];
      }
    }
  }
}

}  // namespace

void squared_distances(const Columns& points, const double* target, std::size_t first,
                       double* squares) {
  vectorised([=] {
    for (std::size_t row = first; row < points.count; row += kLanes) {
      Lanes sums{};
      for (std::size_t axis = 0; axis < points.dimension; ++axis) {
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          const double gap = points.data[axis * points.stride + row + lane] - target[axis];
          sums[lane] += gap * gap;
        }
      }
      std::copy(sums.begin(), sums.end(), squares + row);
    }
  });
}

void multiquadric(const double* squares, std::size_t count, double flatness, double* kernel) {
  vectorised([=] {
    for (std::size_t i = 0; i < padded(count); ++i) {
      kernel[i] = std::sqrt(squares[i] + flatness * flatness) - flatness;
    }
  });
}

bool cholesky(double* matrix, std::size_t size, std::size_t stride) {
  return vectorised([=] {
    for (std::size_t first = 0; first < size; first += kPanel) {
      update_panel(matrix, first, stride);
      const std::size_t top = first / kLanes * kLanes;
      for (std::size_t j = first; j < std::min(first + kPanel, size); ++j) {
        double* column = matrix + j * stride;
        if (!(column[j] > 0)) {
          return false;
        }
        const double scale = 1 / std::sqrt(column[j]);
        for (std::size_t row = top; row < stride; ++row) {
          column[row] *= row < j ? 0 : scale;
        }
        for (std::size_t later = j + 1; later < first + kPanel; ++later) {
          const double share = column[later];
          for (std::size_t row = top; row < stride; ++row) {
            matrix[later * stride + row] -= column[row] * share;
          }
        }
      }
    }
    return true;
  });
}

}  // namespace annr::detail
