#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "numeric/aligned.h"
#include "space/index/kernels.h"
#include "voronoi/sites.h"

namespace annr::detail {

using PlaneId = std::uint32_t;

// One site's Voronoi cell as far as its nearest neighbours define it: the points y, taken from the
// site, with normal . y <= offset for each plane. The true cell may be smaller; add() a neighbour
// that proves it so.
class Cell {
 public:
  // Cells start from about `neighbours` sites, found with the given thoroughness.
  Cell(const Sites& sites, std::size_t neighbours, double thoroughness);

  // Starts over with the bisectors between `site` and its nearest neighbours.
  void gather(PointId site);

  // Adds the image of a neighbour that is nearest to `place`. Returns false if that has its plane
  // already, or is the site itself.
  bool add(PointId neighbour, const double* place);

  // Bounds the cell by y[axis] <= offset, or by -y[axis] <= offset if `sign` is negative.
  void add_wall(std::size_t axis, double sign, double offset);

  // The first plane that a ray meets, passing over those that it is `on`.
  Hit cast(const double* origin, const double* direction, double length, const PlaneId* on,
           std::size_t on_count);

  PointId site() const { return site_; }
  const double* centre() const { return point(site_); }
  const double* point(PointId site) const { return sites_.point(site); }

  // What gather() found, the site included: if thorough, every site closer than radius().
  const std::vector<Neighbour>& gathered() const { return gathered_; }
  double radius() const { return radius_; }

  // Within this, every image of those sites has its plane too.
  double complete_radius() const { return std::min(radius_, sites_.torus().injectivity_radius()); }

  // The radius that would have held the wanted number of sites.
  double ideal_radius() const { return radius_ * growth_[gathered_.size()]; }

  std::size_t size() const { return count_; }

  double normal(PlaneId plane, std::size_t axis) const { return normals_[axis * stride_ + plane]; }
  double offset(PlaneId plane) const { return offsets_[plane]; }
  PointId neighbour(PlaneId plane) const { return neighbours_[plane]; }  // kNoPoint for a wall.
  double distance(PlaneId plane) const { return distances_[plane]; }

  // Visits the sites of a vertex: the cell's own, and those behind its planes.
  template <class Visit>
  void for_each_site(const PlaneId* planes, Visit visit) const {
    visit(site_);
    for (std::size_t i = 0; i < sites_.dimension; ++i) {
      if (const PointId site = neighbours_[planes[i]]; site != kNoPoint) {
        visit(site);
      }
    }
  }

 private:
  bool has_bisector(PointId neighbour, const double* image) const;
  void make_room(std::size_t count);
  void add_bisector(const Neighbour& neighbour, const double* to, std::size_t to_stride);

  const Sites& sites_;
  const Kernels& kernels_;
  const std::size_t wanted_;
  const double thoroughness_;
  const std::size_t most_;
  std::vector<double> growth_;  // From the radius of so many sites to that of wanted_.
  PointId site_ = kNoPoint;
  std::vector<Neighbour> gathered_;
  double radius_ = 0;
  double typical_squared_distance_ = 0;
  double weight_ = 0;
  std::size_t count_ = 0;
  std::size_t stride_ = 0;
  AlignedDoubles normals_;
  AlignedDoubles offsets_;  // Infinite beyond count_.
  std::vector<PointId> neighbours_;
  std::vector<double> distances_;
};

}  // namespace annr::detail
