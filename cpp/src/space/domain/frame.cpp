#include "space/domain/frame.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "numeric/dimension.h"
#include "numeric/normal.h"
#include "numeric/normal_quantile.h"
#include "space/domain/access.h"
#include "space/domain/axes.h"
#include "space/domain/restriction.h"

namespace annr::detail {
namespace {

// Points to predict at may be anywhere; this keeps their squared distances finite.
constexpr double kFar = 1e150;

}  // namespace

Frame::Frame(Domain domain, bool rescale)
    : domain_(std::move(domain)),
      whole_(domain_.has_where() ? DomainAccess::restriction(domain_)->whole() : domain_),
      free_(free_axes(domain_)) {
  for (const std::size_t index : free_) {
    const Axis& axis = axes_.emplace_back(domain_.axes()[index]);
    scales_.push_back(extent(axis));
  }
  sides_ = scales_;
  if (!rescale) {
    unit_ = *std::max_element(scales_.begin(), scales_.end());
    scales_.assign(scales_.size(), unit_);
  }
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    sides_[axis] /= scales_[axis];
  }
}

double Frame::log_volume() const {
  double log_volume = whole_.is_box() ? 0 : DomainAccess::log_volume(whole_);
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    log_volume += whole_.is_box() ? std::log(sides_[axis]) : -std::log(scales_[axis]);
  }
  const Restriction* restriction = DomainAccess::restriction(domain_);
  return restriction != nullptr ? log_volume + std::log(restriction->share_of_draws()) : log_volume;
}

bool Frame::has_distribution() const {
  return std::any_of(axes_.begin(), axes_.end(), [](const Axis& axis) { return !!axis.table; });
}

double Frame::log_density(std::size_t axis, double coordinate) const {
  return detail::log_density(axes_[axis], coordinate * scales_[axis]);
}

double Frame::log_density(const double* working) const {
  double sum = 0;
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    sum += has_distribution(axis) ? log_density(axis, working[axis]) : 0;
  }
  return sum;
}

void Frame::to_even(double* working) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (has_distribution(axis)) {
      working[axis] =
          sides_[axis] * normal_cdf(score_at(axes_[axis], working[axis] * scales_[axis]));
    }
  }
}

void Frame::from_even(double* even) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (has_distribution(axis)) {
      even[axis] = position_at_score(axes_[axis], normal_quantile(even[axis] / sides_[axis])) /
                   scales_[axis];
    }
  }
}

void Frame::to_scores(const double* working, double* scores) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    scores[axis] = score_at(axes_[axis], working[axis] * scales_[axis]);
  }
}

void Frame::from_scores(const double* scores, double* working) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    working[axis] = position_at_score(axes_[axis], scores[axis]) / scales_[axis];
  }
}

void Frame::to_working(const double* user, double* working) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    const double x = user[free_[axis]];
    // Most axes are linear, and the call would show in the time of a nearest-neighbour prediction.
    const double offset =
        axes_[axis].kind == Axis::Kind::Linear ? x - axes_[axis].lower : position(axes_[axis], x);
    working[axis] = std::clamp(offset / scales_[axis], -kFar, kFar);
  }
}

// For domains other than boxes, whose axes are all free and linear.
void Frame::unscale(const double* working, double* user) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    user[axis] = axes_[axis].lower + working[axis] * scales_[axis];
  }
}

void Frame::to_user(const double* working, double* user) const {
  std::copy(domain_.lower().begin(), domain_.lower().end(), user);
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    user[free_[axis]] = working[axis] >= sides_[axis] && !periodic(axis)
                            ? axes_[axis].upper
                            : value_at(axes_[axis], working[axis] * scales_[axis]);
  }
  if (whole_.is_box()) {
    return;
  }
  const std::vector<double>& inside = DomainAccess::interior(whole_);
  for (double pull = std::numeric_limits<double>::epsilon(); pull <= 1 && !whole_.contains(user);) {
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      user[axis] += pull * (inside[axis] - user[axis]);
    }
    pull *= 2;
  }
}

void Frame::gradient_to_user(const double* point, const double* working, double* user) const {
  std::fill_n(user, domain_.dimension(), 0.0);
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    user[free_[axis]] =
        working[axis] * position_slope(axes_[axis], point[free_[axis]]) / scales_[axis];
  }
}

void Frame::corner(std::size_t bits, double* user) const {
  std::copy(domain_.lower().begin(), domain_.lower().end(), user);
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (((bits >> axis) & 1U) != 0) {
      user[free_[axis]] = wrapped(axes_[axis], axes_[axis].upper);
    }
  }
}

double Frame::reach(const double* from, const double* to) const {
  if (whole_.is_box()) {
    double reach = 1;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      const double wall = std::clamp(to[axis], 0.0, sides_[axis]);
      if (wall != to[axis] && from[axis] != to[axis] && !periodic(axis)) {
        reach = std::min(reach, (wall - from[axis]) / (to[axis] - from[axis]));
      }
    }
    return std::max(reach, 0.0);
  }
  Coordinates user_from;
  Coordinates user_to;
  unscale(from, user_from.data());
  unscale(to, user_to.data());
  return DomainAccess::reach(whole_, user_from.data(), user_to.data());
}

void Frame::snap(double* working) const {
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    if (step(axis) > 0) {
      working[axis] = position(axes_[axis], value_at(axes_[axis], working[axis] * scales_[axis])) /
                      scales_[axis];
    }
  }
}

void Frame::allowed(const double* working, std::size_t count, bool* holds) const {
  if (!restricted() || count == 0) {
    std::fill_n(holds, count, true);
    return;
  }
  std::vector<double> points(count * domain_.dimension());
  for (std::size_t row = 0; row < count; ++row) {
    to_user(working + row * dimension(), &points[row * domain_.dimension()]);
  }
  DomainAccess::restriction(domain_)->test()(points.data(), count, holds);
}

void Frame::draw(Random& random, std::size_t count, double* working) const {
  std::vector<double> points(count * domain_.dimension());
  DomainAccess::draw(domain_, random, count, points.data());
  for (std::size_t row = 0; row < count; ++row) {
    to_working(&points[row * domain_.dimension()], working + row * dimension());
  }
}

void Frame::draw(Random& random, double* working) const {
  Coordinates user;
  DomainAccess::draw(domain_, random, 1, user.data());
  to_working(user.data(), working);
}

}  // namespace annr::detail
