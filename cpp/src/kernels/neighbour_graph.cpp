#include "kernels/neighbour_graph.h"

#include <algorithm>
#include <functional>
#include <nanoflann.hpp>

namespace annr::detail {

NeighbourGraph neighbour_graph(const Table& points, Index rows, std::size_t degree) {
  const nanoflann::KDTreeEigenMatrixAdaptor<Table> tree(static_cast<int>(points.cols()),
                                                        std::cref(points));
  degree = std::min(degree, as_size(points.rows()));
  std::vector<Index> ids(degree);
  std::vector<double> squares(degree);
  NeighbourGraph graph(as_size(rows));
  for (Index row = 0; row < rows; ++row) {
    std::vector<Neighbour>& found = graph[as_size(row)];
    found.resize(degree);
    tree.query(&points(row, 0), degree, ids.data(), squares.data());
    for (std::size_t rank = 0; rank < found.size(); ++rank) {
      found[rank] = {squares[rank], static_cast<PointId>(ids[rank])};
    }
  }
  return graph;
}

}  // namespace annr::detail
