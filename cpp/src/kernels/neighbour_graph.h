#pragma once

#include <cstddef>
#include <vector>

#include "numeric/matrix.h"
#include "space/index/point_index.h"

namespace annr::detail {

using NeighbourGraph = std::vector<std::vector<Neighbour>>;

// For each of the first `rows` points, its `degree` nearest, or all there are, the nearest first. A
// point counts among its own neighbours.
NeighbourGraph neighbour_graph(const Table& points, Index rows, std::size_t degree);

}  // namespace annr::detail
