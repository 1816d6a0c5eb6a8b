#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace annr::detail {

// Columns are padded to a multiple of this, the widest vector.
constexpr std::size_t kLanes = 8;

constexpr std::size_t padded(std::size_t count) { return (count + kLanes - 1) / kLanes * kLanes; }

// Vectors stored one array per coordinate: coordinate k of item i is data[k * stride + i].
// Kernels read up to padded(count) items of each array.
struct Columns {
  const double* data;
  std::size_t stride;
  std::size_t count;
  std::size_t dimension;
};

struct Hit {
  std::ptrdiff_t item;  // Negative if there is none.
  double distance;
};

// The inner loops, once per instruction set. All versions give the same bits.
struct Kernels {
  const char* name;

  // Lists the points whose squared distance to `target` is below `bound`, and returns how many.
  // The padding must be infinite. Both outputs have room for padded(count) entries.
  std::size_t (*points_within)(const Columns& points, const double* target, double bound,
                               std::uint32_t* items, double* squared_distances);

  // The point nearest to `target`, with its squared distance, if that is below `bound`.
  Hit (*nearest_point)(const Columns& points, const double* target, double bound);

  // The first of the planes `normal . x = offset` that the ray origin + t direction meets, with
  // its t. Planes approached at a rate `normal . direction` of `min_rate` or less are passed over,
  // and so are those with an infinite offset, which the padding must have.
  Hit (*cast_ray)(const Columns& normals, const double* offsets, const double* origin,
                  const double* direction, double min_rate);
};

// The versions that this processor can run, the fastest last.
std::vector<const Kernels*> supported_kernels();

// The fastest of them.
const Kernels& kernels();

}  // namespace annr::detail
