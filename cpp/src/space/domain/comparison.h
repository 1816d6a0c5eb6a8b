#pragma once

#include <annr/domain.h>

#include <algorithm>

#include "space/domain/access.h"
#include "space/domain/axes.h"
#include "space/domain/shape.h"

namespace annr::detail {

// Whether two domains have the same axes and walls, their tests aside. Building a domain scales its
// walls and drops needless ones, so this holds however the two languages have described them.
inline bool have_same_walls(const Domain& first, const Domain& second) {
  const auto all_match = [](const auto& some, const auto& others, const auto& match) {
    return std::equal(some.begin(), some.end(), others.begin(), others.end(), match);
  };
  const Shape* one = DomainAccess::walls(first);
  const Shape* other = DomainAccess::walls(second);
  if (one == nullptr || other == nullptr) {
    return one == other && all_match(first.axes(), second.axes(), is_same_axis);
  }
  const auto same_plane = [](const Plane& a, const Plane& b) {
    return a.normal == b.normal && a.limit == b.limit;
  };
  const auto same_sphere = [](const Sphere& a, const Sphere& b) {
    return a.center == b.center && a.radius == b.radius;
  };
  return one->lower == other->lower && one->upper == other->upper &&
         all_match(one->planes, other->planes, same_plane) &&
         all_match(one->spheres, other->spheres, same_sphere);
}

}  // namespace annr::detail
