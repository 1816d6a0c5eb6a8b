#include "models/patches/space.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "models/patches/spline.h"

namespace annr::detail::local {
namespace {

// Seen from afar, a tight cluster is one point: all its members would cost a spline its digits and
// its range. A member is redundant within this share of its distance from the centre, unless its
// value differs by this share of the range, as across a jump.
constexpr double kCrowding = 0.1;
constexpr double kSameValue = 0.1;

// A cloud doubles, up to this many times its size, while less than this share of the size is
// useful.
constexpr std::size_t kMostGrowth = 4;
constexpr double kEnough = 0.7;

constexpr double kLeastRadius = 1e-150;  // Its square is still a number.

// Returns how many members are not redundant.
std::size_t mark_redundant(Cloud& cloud) {
  const Blocks nodes = to_nodes(cloud.points, {});
  const double same = kSameValue * (cloud.values.maxCoeff() - cloud.values.minCoeff());
  const std::size_t centre = nodes.rows() - 1;
  Blocks squares(kBlock, whole_blocks(nodes.rows()));
  std::size_t useful = 0;
  for (std::size_t block = nodes.blocks(); block-- > 0;) {
    const std::size_t first = block * kBlock;
    loops().squared_distances(nodes.block(block),
                              {nodes.block(block), nodes.rows() - first, nodes.columns()},
                              squares.block(0));
    for (std::size_t row = std::min(first + kBlock, nodes.rows()); row-- > first;) {
      const double limit = kCrowding * kCrowding * squares(row - first, centre - first);
      bool& redundant = cloud.members[row].redundant;
      for (std::size_t nearer = row + 1; nearer < centre && !redundant; ++nearer) {
        redundant = squares(row - first, nearer - first) < limit &&
                    !cloud.members[nearer].redundant &&
                    std::abs(cloud.values[as_index(row)] - cloud.values[as_index(nearer)]) <= same;
      }
      useful += redundant ? 0 : 1;
    }
  }
  return useful;
}

}  // namespace

void Rows::add(const double* place, double value, double noise_share) {
  points.insert(points.end(), place, place + dimension);
  values.push_back(value);
  noise_shares.push_back(noise_share);
}

Rows Rows::subset(const std::vector<std::size_t>& rows) const {
  Rows part{dimension};
  for (const std::size_t row : rows) {
    part.add(point(row), values[row], noise_shares[row]);
  }
  return part;
}

void sort_by_distance(std::vector<Neighbour>& neighbours) {
  std::sort(neighbours.begin(), neighbours.end(), [](const Neighbour& a, const Neighbour& b) {
    return std::tie(a.squared_distance, a.id) < std::tie(b.squared_distance, b.id);
  });
}

Space::Space(const Rows& rows, Matrix stretch)
    : rows_(&rows), stretch_(std::move(stretch)), index_(rows.dimension) {}

void Space::map(const double* point, double* mapped) const {
  apply_stretch(stretch_, point, dimension(), mapped);
}

void Space::add(const std::vector<PointId>& rows) {
  const auto first = static_cast<PointId>(size());
  points_.resize((size() + rows.size()) * dimension());
  for (const PointId row : rows) {
    map(rows_->point(row), &points_[size() * dimension()]);
    ids_.push_back(row);
  }
  if (!rows.empty()) {
    index_.insert(first, point(first), rows.size());
  }
}

Cloud Space::cloud(PointId centre, std::size_t count) const {
  std::vector<Neighbour> found;
  index_.nearest(point(centre), count, found);
  sort_by_distance(found);
  // The map may round several points to one: then the centre need not be first, or even found.
  const auto own = std::find_if(found.begin(), found.end(),
                                [&](const Neighbour& neighbour) { return neighbour.id == centre; });
  (own != found.end() ? own : found.begin())->id = found.front().id;
  found.front().id = centre;

  const Index size = as_index(found.size());
  Cloud cloud{centre,
              {},
              std::max(std::sqrt(found.back().squared_distance), kLeastRadius),
              Table(size, as_index(dimension())),
              Vector(size)};
  cloud.members.reserve(found.size());
  const double scale = 1 / cloud.radius;
  for (Index row = 0; row < size; ++row) {
    const PointId member = found[as_size(size - 1 - row)].id;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      cloud.points(row, as_index(axis)) = (point(member)[axis] - point(centre)[axis]) * scale;
    }
    cloud.members.push_back({ids_[member], rows_->noise_shares[ids_[member]]});
    cloud.values[row] = rows_->values[ids_[member]];
  }
  return cloud;
}

Cloud Space::graded(Cloud near) const {
  const std::size_t wanted = near.members.size();
  while (static_cast<double>(mark_redundant(near)) < kEnough * static_cast<double>(wanted) &&
         near.members.size() < std::min(size(), kMostGrowth * wanted)) {
    near = cloud(near.centre, 2 * near.members.size());
  }
  return near;
}

}  // namespace annr::detail::local
