#include "models/density/basins.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/neighbour_graph.h"
#include "models/density/training_set.h"

namespace annr::detail {
namespace {

// The graph has at most so many nodes, which is a hundred for each basin.
constexpr Index kMaxNodes = 2400;
constexpr std::size_t kMaxBasins = 24;

// Besides two for each axis. With fewer, a ridge falls apart by chance.
constexpr std::size_t kSpareNeighbours = 6;

// The valley is at least this far below both peaks: where two fits meet, the density is then under
// a hundredth of theirs, and a step between them does no harm.
constexpr double kLeastProminence = 5;

// A point stands for much of a basin's mass if it has a tenth of the heaviest point's.
constexpr double kHeavyLogShare = -2.3;

// The nodes, from the highest down.
struct Graph {
  explicit Graph(const LogValues& nodes)
      : neighbours(neighbour_graph(nodes.points, nodes.size(),
                                   2 * as_size(nodes.dimension()) + kSpareNeighbours)) {
    for (Index node = 0; node < nodes.size(); ++node) {
      const std::vector<Neighbour>& found = neighbours[as_size(node)];
      const double square =
          std::max(found[found.size() / 2].squared_distance, std::numeric_limits<double>::min());
      log_masses.push_back(-nodes.depth(node) +
                           static_cast<double>(nodes.dimension()) * std::log(square) / 2);
    }
  }

  NeighbourGraph neighbours;
  std::vector<double> log_masses;  // The density times the room around.
};

// Disjoint sets of nodes, each named by its highest.
class Clusters {
 public:
  explicit Clusters(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  std::size_t summit(std::size_t node) {
    while (parents_[node] != node) {
      node = parents_[node] = parents_[parents_[node]];
    }
    return node;
  }
  void join(std::size_t a, std::size_t b) {
    a = summit(a);
    b = summit(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<std::size_t> parents_;
};

// Going down, each node joins its nearest higher neighbour, and is a pass to the other ones.
Clusters prominent_clusters(const LogValues& nodes, const Graph& graph) {
  Clusters clusters(graph.neighbours.size());
  for (std::size_t node = 0; node < graph.neighbours.size(); ++node) {
    for (const Neighbour& neighbour : graph.neighbours[node]) {
      const std::size_t lower = std::max(clusters.summit(node), clusters.summit(neighbour.id));
      if (neighbour.id < node &&
          nodes.logs[as_index(lower)] - nodes.logs[as_index(node)] < kLeastProminence) {
        clusters.join(node, neighbour.id);
      }
    }
  }
  return clusters;
}

double log_sum(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

}  // namespace

Basins::Basins(const Frame& frame, const LogValues& data) : nodes_(frame.dimension()) {
  std::vector<Index> rows(as_size(std::min(data.size(), kMaxNodes)));
  for (std::size_t node = 0; node < rows.size(); ++node) {
    rows[node] = as_index(node * as_size(data.size()) / rows.size());
  }
  const LogValues nodes = data.select(rows);
  nodes_.insert(0, nodes.points.data(), rows.size());
  const Graph graph(nodes);
  Clusters clusters = prominent_clusters(nodes, graph);

  std::vector<Index> sizes(rows.size());
  std::vector<double> masses(rows.size(), -HUGE_VAL);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t summit = clusters.summit(node);
    ++sizes[summit];
    masses[summit] = log_sum(masses[summit], graph.log_masses[node]);
  }
  const double least_mass = *std::max_element(masses.begin(), masses.end()) - nodes.mass_depth;
  const Index needed = Quadratic(chart_dimension(frame), kMaxNodes).points_needed();
  std::vector<std::size_t> summits;
  PointIndex kept(frame.dimension());
  basins_.assign(rows.size(), kMaxBasins);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t summit = clusters.summit(node);
    if (summit == node && summits.size() < kMaxBasins && sizes[node] >= needed &&
        masses[node] >= least_mass) {
      basins_[node] = summits.size();
      summits.push_back(node);
    }
    basins_[node] = basins_[summit];
    if (basins_[node] < kMaxBasins) {
      kept.insert(static_cast<PointId>(node), &nodes.points(as_index(node), 0));
    }
  }
  for (std::size_t node = 0; node < rows.size(); ++node) {
    if (basins_[node] == kMaxBasins) {
      basins_[node] =
          summits.empty() ? 0 : basins_[kept.nearest(&nodes.points(as_index(node), 0)).id];
    }
  }

  log_masses_.assign(std::max<std::size_t>(summits.size(), 1), -HUGE_VAL);
  std::vector<double> heaviest = log_masses_;
  std::vector<double> tops = log_masses_;
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t basin = basins_[node];
    log_masses_[basin] = log_sum(log_masses_[basin], graph.log_masses[node]);
    heaviest[basin] = std::max(heaviest[basin], graph.log_masses[node]);
    tops[basin] = std::max(tops[basin], nodes.logs[as_index(node)]);
  }
  // A wide foot or a heavy tail has mass far deeper than a Gaussian.
  mass_depths_.assign(count(), nodes.mass_depth);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t basin = basins_[node];
    if (graph.log_masses[node] > heaviest[basin] + kHeavyLogShare) {
      const double depth = tops[basin] - nodes.logs[as_index(node)];
      mass_depths_[basin] = std::max(mass_depths_[basin], depth + nodes.mass_depth / 2);
    }
  }
}

std::size_t Basins::basin_of(const double* point) const {
  return count() == 1 ? 0 : basins_[nodes_.nearest(point).id];
}

std::vector<LogValues> Basins::split(const LogValues& data) const {
  std::vector<std::vector<Index>> rows(count());
  for (Index row = 0; row < data.size(); ++row) {
    rows[basin_of(&data.points(row, 0))].push_back(row);
  }
  std::vector<LogValues> parts;
  for (std::size_t basin = 0; basin < count(); ++basin) {
    parts.push_back(data.select(rows[basin]));
    parts.back().mass_depth = mass_depths_[basin];
  }
  return parts;
}

}  // namespace annr::detail
