#include "space/domain/shape.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "numeric/dimension.h"

namespace annr::detail {
namespace {

constexpr double kUnbounded = std::numeric_limits<double>::infinity();

template <class Wall, class Predicate>
void drop_if(std::vector<Wall>& walls, Predicate redundant) {
  walls.erase(std::remove_if(walls.begin(), walls.end(), redundant), walls.end());
}

bool encloses(const Sphere& outer, const Sphere& inner) {
  double distance = 0;
  for (std::size_t axis = 0; axis < outer.center.size(); ++axis) {
    distance = std::hypot(distance, outer.center[axis] - inner.center[axis]);
  }
  return distance + inner.radius <= outer.radius;
}

// The rest of a segment that starts inside, as one wall after another cuts it short.
struct Segment {
  const double* from;
  std::size_t dimension;
  Coordinates end;
  double share = 1;

  void shorten(double factor) {
    share *= factor;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      end[axis] = from[axis] + factor * (end[axis] - from[axis]);
    }
  }
};

double share_inside(const Sphere& sphere, const Segment& segment) {
  double rate = 0;
  double bend = 0;
  for (std::size_t axis = 0; axis < segment.dimension; ++axis) {
    const double step = (segment.end[axis] - segment.from[axis]) / sphere.radius;
    rate += step * ((segment.from[axis] - sphere.center[axis]) / sphere.radius);
    bend += step * step;
  }
  Chord chord{0, 1};
  chord.narrow(sphere.slack(segment.from) / sphere.radius, rate, bend);
  return chord.high;
}

}  // namespace

double Plane::slack(const double* point) const {
  double height = 0;
  for (std::size_t axis = 0; axis < normal.size(); ++axis) {
    height += normal[axis] * point[axis];
  }
  return limit - height;
}

double Sphere::slack(const double* point) const {
  double squared = 0;
  for (std::size_t axis = 0; axis < center.size(); ++axis) {
    const double offset = (point[axis] - center[axis]) / radius;
    squared += offset * offset;
  }
  return radius * (1 - squared) / 2;
}

void Chord::narrow(double slack, double rate, double bend) {
  slack = std::max(slack, 0.0);
  // Each root in the form that does not cancel.
  const double sum = std::abs(rate) + std::sqrt(rate * rate + 2 * slack * bend);
  const double close = sum > 0 ? 2 * slack / sum : 0;
  const double distant = sum > 0 ? sum / bend : 0;
  low = std::max(low, rate > 0 ? -distant : -close);
  high = std::min(high, rate > 0 ? close : distant);
}

Shape::Shape(std::size_t dimension) : lower(dimension, -kUnbounded), upper(dimension, kUnbounded) {}

void Shape::add_half_space(const double* normal, double limit) {
  const double* end = normal + dimension();
  const double* largest =
      std::max_element(normal, end, [](double a, double b) { return std::abs(a) < std::abs(b); });
  // A wall out of floating point's range admits everything or nothing.
  if (*largest == 0 || std::isinf(limit / *largest)) {
    if (limit < 0) {
      throw_empty();
    }
    return;
  }
  if (std::count_if(normal, end, [](double entry) { return entry != 0; }) == 1) {
    const auto axis = static_cast<std::size_t>(largest - normal);
    const double bound = limit / *largest + 0.0;  // Adding zero clears the sign of -0.
    if (*largest > 0) {
      upper[axis] = std::min(upper[axis], bound);
    } else {
      lower[axis] = std::max(lower[axis], bound);
    }
    return;
  }
  const int exponent = -std::ilogb(*largest);  // A power of two scales without rounding.
  Plane plane{{normal, end}, std::ldexp(limit, exponent)};
  for (double& entry : plane.normal) {
    entry = std::ldexp(entry, exponent);
  }
  planes.push_back(std::move(plane));
}

void Shape::add(const Shape& other) {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    lower[axis] = std::max(lower[axis], other.lower[axis]);
    upper[axis] = std::min(upper[axis], other.upper[axis]);
  }
  planes.insert(planes.end(), other.planes.begin(), other.planes.end());
  tests.insert(tests.end(), other.tests.begin(), other.tests.end());
  for (const Sphere& added : other.spheres) {
    drop_if(spheres, [&](const Sphere& sphere) { return encloses(sphere, added); });
    if (std::none_of(spheres.begin(), spheres.end(),
                     [&](const Sphere& sphere) { return encloses(added, sphere); })) {
      spheres.push_back(added);
    }
  }
}

void Shape::simplify() {
  if (dimension() == 1) {
    bound_spheres();
    spheres.clear();
  }
  Coordinates corner{};
  drop_if(planes, [&](const Plane& plane) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      const double entry = plane.normal[axis];
      corner[axis] = entry == 0 ? 0 : (entry > 0 ? upper : lower)[axis];
    }
    return plane.slack(corner.data()) >= 0;
  });
  drop_if(spheres, [&](const Sphere& sphere) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      const double center = sphere.center[axis];
      corner[axis] = (upper[axis] - center > center - lower[axis] ? upper : lower)[axis];
    }
    return sphere.slack(corner.data()) >= 0;
  });
  for (const Sphere& sphere : spheres) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      if (lower[axis] <= sphere.center[axis] - sphere.radius) {
        lower[axis] = -kUnbounded;
      }
      if (upper[axis] >= sphere.center[axis] + sphere.radius) {
        upper[axis] = kUnbounded;
      }
    }
  }
}

void Shape::bound_spheres() {
  for (const Sphere& sphere : spheres) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      lower[axis] = std::max(lower[axis], sphere.center[axis] - sphere.radius);
      upper[axis] = std::min(upper[axis], sphere.center[axis] + sphere.radius);
    }
  }
}

void Shape::allow_for_rounding(const std::vector<double>& sizes) {
  const double error =
      (2 + std::sqrt(static_cast<double>(dimension()))) * std::numeric_limits<double>::epsilon();
  for (Plane& plane : planes) {
    plane.tolerance = 0;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      plane.tolerance += error * std::abs(plane.normal[axis]) * sizes[axis];
    }
  }
  const double largest = *std::max_element(sizes.begin(), sizes.end());
  for (Sphere& sphere : spheres) {
    sphere.tolerance = error * sphere.radius + error * largest;
  }
}

bool Shape::contains(const double* point) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (!(point[axis] >= lower[axis] && point[axis] <= upper[axis])) {
      return false;
    }
  }
  const auto admits = [point](const auto& wall) { return wall.slack(point) >= -wall.tolerance; };
  return std::all_of(planes.begin(), planes.end(), admits) &&
         std::all_of(spheres.begin(), spheres.end(), admits) &&
         std::all_of(tests.begin(), tests.end(), [point](const auto& test) { return test(point); });
}

double Shape::reach(const double* from, const double* to) const {
  double in_bounds = 1;
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (!std::isfinite(to[axis])) {
      return 0;
    }
    const double wall = std::clamp(to[axis], lower[axis], upper[axis]);
    if (wall != to[axis] && from[axis] != to[axis]) {
      in_bounds = std::min(in_bounds, (wall - from[axis]) / (to[axis] - from[axis]));
    }
  }
  if (in_bounds <= 0) {
    return 0;
  }
  // Cutting at the bounds first keeps a far end from overflowing below.
  Segment segment;
  segment.from = from;
  segment.dimension = dimension();
  std::copy_n(to, dimension(), segment.end.begin());
  if (in_bounds < 1) {
    segment.shorten(in_bounds);
  }

  // An end within the tolerance counts as inside, so that a segment may run along a wall.
  for (const Plane& plane : planes) {
    if (const double at_end = plane.slack(segment.end.data()); at_end < -plane.tolerance) {
      const double at_start = std::max(plane.slack(from), 0.0);
      segment.shorten(at_start / (at_start - at_end));
    }
  }
  for (const Sphere& sphere : spheres) {
    if (sphere.slack(segment.end.data()) < -sphere.tolerance) {
      segment.shorten(share_inside(sphere, segment));
    }
  }
  if (tests.empty() || contains(segment.end.data())) {
    return segment.share;
  }
  double inside = 0;
  for (int halvings = 1; halvings < std::numeric_limits<double>::digits; ++halvings) {
    const double share = inside + std::ldexp(segment.share, -halvings);
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      segment.end[axis] = from[axis] + share * (to[axis] - from[axis]);
    }
    if (contains(segment.end.data())) {
      inside = share;
    }
  }
  return inside;
}

UnboundedDomain::UnboundedDomain()
    : std::invalid_argument(
          "the domain is unbounded: add rows that close it, or cut a box or a ball with it") {}

void throw_empty() {
  throw std::invalid_argument("the domain is empty: no point meets all its constraints");
}

void throw_flat() {
  throw std::invalid_argument(
      "the domain is flat, or too thin for floating point: it needs an interior, so describe it "
      "in fewer dimensions or nearer to the origin");
}

}  // namespace annr::detail
