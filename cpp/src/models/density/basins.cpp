#include "models/density/basins.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/neighbour_graph.h"
#include "models/density/envelope.h"
#include "models/density/training_set.h"
#include "numeric/decompositions.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// The graph has at most so many nodes, which is a hundred for each basin.
constexpr Index kMaxNodes = 2400;

// Besides two for each axis. With fewer, a ridge falls apart by chance.
constexpr std::size_t kSpareNeighbours = 6;

// The valley is at least this far below both peaks: where two fits meet, the density is then under
// a hundredth of theirs.
constexpr double kLeastProminence = 5;

// A point stands for much of a basin's mass if it has a tenth of the heaviest point's.
constexpr double kHeavyLogShare = -2.3;

// Each round of the metric finds truer neighbours. Its scatter starts at this share of one
// direction's, which keeps it regular if they all lie in a plane.
constexpr int kMetricRounds = 3;
constexpr double kLeastScatter = 0.01;

// A basin has a say until its squared distance exceeds the nearest one's by this multiple of that.
constexpr double kOverlap = 1;

// Coordinates in which the modes are about round, however far apart they are: they whiten the
// directions from each point that holds mass to its neighbours (Art, Gnanadesikan and Kettenring,
// 1982). In the domain's own, a thin ridge falls apart, since deep points are nearer than its own.
Whitening local_metric(const Frame& frame, const LogValues& data) {
  const Table shallow = TrainingSet(frame, data).shallow_points();
  Whitening metric(frame, uniform_spread(frame), false);
  for (int round = 0; round < kMetricRounds; ++round) {
    const Table mapped = metric.map(shallow);
    const NeighbourGraph graph = neighbour_graph(mapped, mapped.rows(), as_size(mapped.cols()) + 2);
    Matrix scatter = Matrix::Identity(mapped.cols(), mapped.cols()) * kLeastScatter;
    for (Index row = 0; row < mapped.rows(); ++row) {
      for (const Neighbour& neighbour : graph[as_size(row)]) {
        const Eigen::RowVectorXd direction =
            (mapped.row(neighbour.id) - mapped.row(row)).normalized();
        scatter += direction.transpose().lazyProduct(direction);
      }
    }
    metric.follow_by(inverse_factor(scatter / scatter.trace()));
  }
  return metric;
}

// The nodes, from the highest down.
struct Graph {
  Graph(const LogValues& nodes, const Table& mapped)
      : neighbours(neighbour_graph(mapped, nodes.size(),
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

Basins::Basins(const Frame& frame, const LogValues& data)
    : metric_(local_metric(frame, data)), dimension_(data.dimension()) {
  std::vector<Index> rows(as_size(std::min(data.size(), kMaxNodes)));
  for (std::size_t node = 0; node < rows.size(); ++node) {
    rows[node] = as_index(node * as_size(data.size()) / rows.size());
  }
  const LogValues nodes = data.select(rows);
  nodes_ = metric_.map(nodes.points);
  const Graph graph(nodes, nodes_);
  Clusters clusters = prominent_clusters(nodes, graph);

  std::vector<Index> sizes(rows.size());
  std::vector<double> masses(rows.size(), -HUGE_VAL);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t summit = clusters.summit(node);
    ++sizes[summit];
    masses[summit] = log_sum(masses[summit], graph.log_masses[node]);
  }
  const double least_mass = *std::max_element(masses.begin(), masses.end()) - nodes.mass_depth;
  const Index needed = Quadratic(embedded_dimension(frame), kMaxNodes).points_needed();
  std::vector<std::size_t> summits;
  PointIndex kept(as_size(nodes_.cols()));
  std::vector<std::size_t> basins(rows.size(), kMaxCount);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t summit = clusters.summit(node);
    if (summit == node && summits.size() < kMaxCount && sizes[node] >= needed &&
        masses[node] >= least_mass) {
      basins[node] = summits.size();
      summits.push_back(node);
    }
    basins[node] = basins[summit];
    if (basins[node] < kMaxCount) {
      kept.insert(static_cast<PointId>(node), &nodes_(as_index(node), 0));
    }
  }
  for (std::size_t node = 0; node < rows.size(); ++node) {
    if (basins[node] == kMaxCount) {
      basins[node] = summits.empty() ? 0 : basins[kept.nearest(&nodes_(as_index(node), 0)).id];
    }
  }

  log_masses_.assign(std::max<std::size_t>(summits.size(), 1), -HUGE_VAL);
  indexes_.assign(count(), PointIndex(as_size(nodes_.cols())));
  std::vector<double> heaviest = log_masses_;
  std::vector<double> tops = log_masses_;
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t basin = basins[node];
    indexes_[basin].insert(static_cast<PointId>(node), &nodes_(as_index(node), 0));
    log_masses_[basin] = log_sum(log_masses_[basin], graph.log_masses[node]);
    heaviest[basin] = std::max(heaviest[basin], graph.log_masses[node]);
    tops[basin] = std::max(tops[basin], nodes.logs[as_index(node)]);
  }
  // A wide foot or a heavy tail has mass far deeper than a Gaussian.
  mass_depths_.assign(count(), nodes.mass_depth);
  for (std::size_t node = 0; node < rows.size(); ++node) {
    const std::size_t basin = basins[node];
    if (graph.log_masses[node] > heaviest[basin] + kHeavyLogShare) {
      const double depth = tops[basin] - nodes.logs[as_index(node)];
      mass_depths_[basin] = std::max(mass_depths_[basin], depth + nodes.mass_depth / 2);
    }
  }
}

std::size_t Basins::basin_of(const double* point) const { return claims_at(point).ranked[0].basin; }

Basins::Claims Basins::claims_at(const double* point) const {
  Claims claims;
  claims.ranked[0] = {0, 1, {}};
  Coordinates place;
  if (count() > 1) {
    metric_.map(point, place.data());
  }
  double least = HUGE_VAL;
  for (std::size_t basin = 0; count() > 1 && basin < count(); ++basin) {
    const Neighbour node = indexes_[basin].nearest(place.data(), (1 + kOverlap) * least);
    if (node.id != kNoPoint) {
      least = std::min(least, node.squared_distance);
      claims.ranked[claims.count++] = {basin, 1, node};
    }
  }
  Claim* const first = claims.ranked.data();
  std::sort(first, first + claims.count, [](const Claim& a, const Claim& b) {
    return std::pair(a.node.squared_distance, a.basin) <
           std::pair(b.node.squared_distance, b.basin);
  });
  std::size_t kept = 1;
  for (; kept < claims.count && first[kept].node.squared_distance < (1 + kOverlap) * least;
       ++kept) {
    first[kept].weight = 1 - (first[kept].node.squared_distance / least - 1) / kOverlap;
  }
  claims.count = kept;
  return claims;
}

void Basins::add_gradient(const double* point, const Claims& claims, std::size_t rank,
                          double multiple, double* gradient) const {
  const Neighbour& nearest = claims.ranked[0].node;
  const Neighbour& own = claims.ranked[rank].node;
  Coordinates numbers;
  metric_.map(point, numbers.data());
  auto place = Eigen::RowVectorXd::Map(numbers.data(), nodes_.cols());
  const double ratio = own.squared_distance / nearest.squared_distance;
  place = 2 / (kOverlap * nearest.squared_distance) *
          (ratio * (place - nodes_.row(nearest.id)) - (place - nodes_.row(own.id)));
  Coordinates slopes;
  metric_.pull_back(point, numbers.data(), slopes.data());
  Vector::Map(gradient, dimension_) += multiple * Vector::Map(slopes.data(), dimension_);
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
