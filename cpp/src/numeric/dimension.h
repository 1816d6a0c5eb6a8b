#pragma once

#include <array>
#include <cstddef>

namespace annr::detail {

constexpr std::size_t kMaxDimension = 64;

// Room for one point on the stack.
using Coordinates = std::array<double, kMaxDimension>;

}  // namespace annr::detail
