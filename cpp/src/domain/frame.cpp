#include "domain/frame.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/dimension.h"
#include "domain/access.h"

namespace annr::detail {
namespace {

// Points to predict at may be anywhere; this keeps their squared distances finite.
constexpr double kFar = 1e150;

}  // namespace

Frame::Frame(Domain domain, bool rescale) : domain_(std::move(domain)), origin_(domain_.lower()) {
  for (std::size_t axis = 0; axis < origin_.size(); ++axis) {
    scales_.push_back(domain_.upper()[axis] - origin_[axis]);
  }
  sides_ = scales_;
  periodic_.resize(sides_.size());
  if (!rescale) {
    unit_ = *std::max_element(scales_.begin(), scales_.end());
    scales_.assign(scales_.size(), unit_);
  }
  for (std::size_t axis = 0; axis < origin_.size(); ++axis) {
    sides_[axis] /= scales_[axis];
  }
}

double Frame::log_volume() const {
  double log_volume = DomainAccess::log_volume(domain_);
  for (const double scale : scales_) {
    log_volume -= std::log(scale);
  }
  return log_volume;
}

void Frame::to_working(const double* user, double* working) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    working[axis] = std::clamp((user[axis] - origin_[axis]) / scales_[axis], -kFar, kFar);
  }
}

void Frame::unscale(const double* working, double* user) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    user[axis] = origin_[axis] + working[axis] * scales_[axis];
  }
}

void Frame::to_user(const double* working, double* user) const {
  unscale(working, user);
  const std::vector<double>& upper = domain_.upper();
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    user[axis] = working[axis] >= sides_[axis] ? upper[axis]
                                               : std::clamp(user[axis], origin_[axis], upper[axis]);
  }
  if (domain_.is_box()) {
    return;
  }
  const std::vector<double>& inside = DomainAccess::interior(domain_);
  for (int doublings = 0; doublings <= 52 && !domain_.contains(user); ++doublings) {
    const double pull = std::ldexp(std::numeric_limits<double>::epsilon(), doublings);
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      user[axis] += pull * (inside[axis] - user[axis]);
    }
  }
}

double Frame::reach(const double* from, const double* to) const {
  if (domain_.is_box()) {
    double reach = 1;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      const double wall = std::clamp(to[axis], 0.0, sides_[axis]);
      if (wall != to[axis] && from[axis] != to[axis]) {
        reach = std::min(reach, (wall - from[axis]) / (to[axis] - from[axis]));
      }
    }
    return std::max(reach, 0.0);
  }
  Coordinates user_from;
  Coordinates user_to;
  unscale(from, user_from.data());
  unscale(to, user_to.data());
  return DomainAccess::reach(domain_, user_from.data(), user_to.data());
}

void Frame::draw(Random& random, double* working) const {
  Coordinates user;
  DomainAccess::draw(domain_, random, user.data());
  to_working(user.data(), working);
}

}  // namespace annr::detail
