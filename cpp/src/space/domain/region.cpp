#include "space/domain/region.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>
#include <utility>

#include "space/domain/barrier.h"
#include "space/domain/body.h"
#include "space/domain/sampling.h"

namespace annr::detail {
namespace {

// A centre within this many rounding errors of a wall leaves no interior to speak of.
constexpr double kLeastDepth = 4;

// Rounding may put a drawn point just outside, but hardly this often in a row.
constexpr int kMaxRedraws = 16;

void draw_in_ball(const Sphere& sphere, Random& random, double* point) {
  const std::size_t dimension = sphere.center.size();
  double squared = 0;
  while (squared == 0) {
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      point[axis] = random.normal();
      squared += point[axis] * point[axis];
    }
  }
  const double scale =
      std::pow(random.uniform(), 1 / static_cast<double>(dimension)) / std::sqrt(squared);
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    point[axis] = sphere.center[axis] + sphere.radius * (scale * point[axis]);
  }
}

}  // namespace

Region::Region(Shape shape, const std::vector<double>& inside)
    : walls_(std::move(shape)), boxed_(0) {
  walls_.simplify();
  boxed_ = walls_;
  boxed_.bound_spheres();
  for (std::size_t axis = 0; axis < boxed_.dimension(); ++axis) {
    if (boxed_.lower[axis] > boxed_.upper[axis]) {
      throw_empty();
    }
    if (boxed_.upper[axis] - boxed_.lower[axis] < std::numeric_limits<double>::min()) {
      throw_flat();
    }
  }

  if (walls_.is_box() || is_ball()) {
    check_bounds();
    for (std::size_t axis = 0; axis < boxed_.dimension(); ++axis) {
      interior_.push_back(boxed_.lower[axis] + (boxed_.upper[axis] - boxed_.lower[axis]) / 2);
    }
  } else {
    Body body = center_of(walls_);
    tighten_bounds(boxed_, body);
    check_bounds();
    if (!walls_.tests.empty()) {
      walls_ = boxed_;  // Tests are searched within finite bounds.
      body = Body(walls_, Eigen::VectorXd::Map(inside.data(), body.origin.size()), body.axes);
    }
    isotropic_ = std::make_unique<const Body>(isotropic(walls_, std::move(body)));
    interior_.assign(isotropic_->origin.begin(), isotropic_->origin.end());
  }
  check_thickness();
}

Region::~Region() = default;

bool Region::is_ball() const {
  const auto infinite = [](double bound) { return std::isinf(bound); };
  return walls_.spheres.size() == 1 && walls_.planes.empty() && walls_.tests.empty() &&
         std::all_of(walls_.lower.begin(), walls_.lower.end(), infinite) &&
         std::all_of(walls_.upper.begin(), walls_.upper.end(), infinite);
}

void Region::check_bounds() const {
  for (std::size_t axis = 0; axis < boxed_.dimension(); ++axis) {
    if (walls_.is_box() && (std::isinf(boxed_.lower[axis]) || std::isinf(boxed_.upper[axis]))) {
      throw UnboundedDomain();
    }
    if (!std::isfinite(boxed_.upper[axis] - boxed_.lower[axis])) {
      throw std::invalid_argument("the domain's width on axis " + std::to_string(axis) +
                                  " overflows floating point");
    }
  }
}

void Region::check_thickness() {
  std::vector<double> sizes;
  sizes.reserve(boxed_.dimension());
  for (std::size_t axis = 0; axis < boxed_.dimension(); ++axis) {
    sizes.push_back(std::max(std::abs(boxed_.lower[axis]), std::abs(boxed_.upper[axis])));
  }
  boxed_.allow_for_rounding(sizes);
  const auto close = [&](const auto& wall) {
    return !(wall.slack(interior_.data()) > kLeastDepth * wall.tolerance);
  };
  if (std::any_of(boxed_.planes.begin(), boxed_.planes.end(), close) ||
      std::any_of(boxed_.spheres.begin(), boxed_.spheres.end(), close)) {
    throw_flat();
  }
  if (!boxed_.contains(interior_.data())) {
    throw std::invalid_argument("the domain is not convex: it does not contain its centroid");
  }
}

void Region::draw(Random& random, double* point) const {
  const std::vector<double>& lower = boxed_.lower;
  const std::vector<double>& upper = boxed_.upper;
  if (walls_.is_box()) {
    for (std::size_t axis = 0; axis < lower.size(); ++axis) {
      const double offset = random.uniform() * (upper[axis] - lower[axis]);
      point[axis] = std::min(lower[axis] + offset, upper[axis]);
    }
    return;
  }
  for (int tries = 0; tries < kMaxRedraws; ++tries) {
    if (isotropic_) {
      draw_by_walk(walls_, *isotropic_, random, point);
    } else {
      draw_in_ball(walls_.spheres.front(), random, point);
    }
    if (boxed_.contains(point)) {
      return;
    }
  }
  std::copy(interior_.begin(), interior_.end(), point);
}

double Region::log_volume() const {
  if (isotropic_) {
    const std::lock_guard lock(volume_lock_);
    if (!estimated_log_volume_) {
      estimated_log_volume_ = estimate_log_volume(walls_, *isotropic_);
    }
    return *estimated_log_volume_;
  }
  double log_volume = walls_.is_box() ? 0 : log_unit_ball_volume(boxed_.dimension());
  for (std::size_t axis = 0; axis < boxed_.dimension(); ++axis) {
    log_volume += std::log(walls_.is_box() ? boxed_.upper[axis] - boxed_.lower[axis]
                                           : walls_.spheres.front().radius);
  }
  return log_volume;
}

}  // namespace annr::detail
