#include "export/chart.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <valarray>

#include "numeric/normal.h"
#include "space/domain/access.h"
#include "space/domain/axes.h"
#include "space/domain/restriction.h"

namespace annr::detail::table {
namespace {

constexpr double kFewValues = 16;

}  // namespace

AxisMap::AxisMap(const Axis& axis, std::size_t index) : axis(axis), index(index) {
  if (axis.kind == Axis::Kind::Log) {
    warp = Warp::Log;
  } else if (axis.kind == Axis::Kind::Distribution) {
    uniform = false;
    choose_warp();
  }
  const double margin = integer() ? 0.5 : 0;
  origin = warped(axis.lower - margin);
  scale = 1 / (warped(axis.upper + margin) - origin);
}

// Polynomials cannot span long tails. The warp is the one that makes the range the fewest
// interquartile ranges long, with a handicap for bending a function that was simple in x.
void AxisMap::choose_warp() {
  const double first = detail::quantile(axis, 0.25);
  const double third = detail::quantile(axis, 0.75);
  middle = detail::quantile(axis, 0.5);
  spread = third > first ? third - first : axis.upper - axis.lower;
  std::pair best(HUGE_VAL, Warp::None);
  for (const auto& [handicap, candidate] :
       {std::pair(1.0, Warp::None), {1.5, Warp::Log}, {4.0, Warp::Asinh}}) {
    warp = candidate;
    if (warp != Warp::Log || axis.lower > 0) {
      const double length =
          (warped(axis.upper) - warped(axis.lower)) / (warped(third) - warped(first));
      best = std::min(best, {handicap * length, warp});
    }
  }
  warp = best.second;
}

double AxisMap::warped(double x) const {
  if (warp == Warp::None) {
    return x;
  }
  return warp == Warp::Log ? std::log(x) : std::asinh((x - middle) / spread);
}

double AxisMap::forward(double x) const { return (warped(wrapped(axis, x)) - origin) * scale; }

double AxisMap::inverse(double u) const {
  double x = origin + u / scale;
  if (warp != Warp::None) {
    x = warp == Warp::Log ? std::exp(x) : middle + spread * std::sinh(x);
  }
  return periodic() ? wrapped(axis, x) : std::clamp(x, axis.lower, axis.upper);
}

double AxisMap::share(double u) const {
  return uniform ? u : normal_cdf(score_at(axis, position(axis, inverse(u))));
}

double AxisMap::quantile(double share) const {
  return uniform ? share : forward(detail::quantile(axis, share));
}

Domain unrestricted(const Domain& domain) {
  return domain.has_where() ? DomainAccess::restriction(domain)->whole() : domain;
}

Chart::Chart(Domain domain) : domain_(std::move(domain)) {
  for (const std::size_t index : free_axes(domain_)) {
    axes_.emplace_back(domain_.axes()[index], index);
  }
  if (const Domain whole = unrestricted(domain_); !whole.is_box()) {
    double log_filling = DomainAccess::log_volume(whole);
    for (const AxisMap& axis : axes_) {
      log_filling += std::log(axis.scale);
    }
    filling_ = std::exp(log_filling);
  }
  if (domain_.has_where()) {
    filling_ *= DomainAccess::restriction(domain_)->share_of_draws();
  }
}

std::vector<double> Chart::from_user(const std::vector<double>& points) const {
  std::vector<double> mapped;
  for (std::size_t first = 0; first < points.size(); first += domain_.dimension()) {
    for (const AxisMap& axis : axes_) {
      mapped.push_back(axis.forward(points[first + axis.index]));
    }
  }
  for (const Shear& shear : shears_) {
    shear.apply(mapped);
  }
  return mapped;
}

void Chart::add(const Shear& shear) {
  shears_.push_back(shear);
  filling_ *= std::abs(shear.weights[shear.axis]);
}

void Chart::undo_shears(std::vector<double>& points) const {
  for (auto shear = shears_.rbegin(); shear != shears_.rend(); ++shear) {
    for (std::size_t first = 0; first < points.size(); first += dimension()) {
      shear->undo(&points[first]);
    }
  }
}

std::vector<double> Chart::to_user(std::vector<double> points) const {
  undo_shears(points);
  std::vector<double> user;
  for (auto u = points.begin(); u != points.end();) {
    const std::size_t first = user.size();
    user.insert(user.end(), domain_.lower().begin(), domain_.lower().end());
    for (const AxisMap& axis : axes_) {
      user[first + axis.index] = axis.inverse(*u++);
    }
  }
  return user;
}

void Chart::snap(double* u) const {
  for (const AxisMap& axis : axes_) {
    *u = axis.integer() ? axis.forward(std::round(axis.inverse(*u))) : *u;
    ++u;
  }
}

std::vector<bool> Chart::holds(std::vector<double> points) const {
  const std::size_t count = points.size() / dimension();
  if (domain_.is_box() || count == 0) {
    undo_shears(points);
    std::vector verdicts(count, true);
    for (const Shear& shear : shears_) {
      for (std::size_t row = 0; row < count; ++row) {
        const double u = points[row * dimension() + shear.axis];
        verdicts[row] = verdicts[row] && u >= 0 && u <= 1;
      }
    }
    return verdicts;
  }
  points = to_user(std::move(points));
  for (const AxisMap& axis : axes_) {
    for (std::size_t row = 0; axis.integer() && row < count; ++row) {
      double& x = points[row * domain_.dimension() + axis.index];
      x = std::round(x);
    }
  }
  std::valarray<bool> inside(count);
  domain_.contains(points.data(), count, &inside[0]);
  std::vector<bool> verdicts(std::begin(inside), std::end(inside));
  return verdicts;
}

Draws Chart::within(const Draws& draws) const {
  const std::vector<bool> inside = holds(draws.points);
  return draws.select([&](std::size_t row) { return inside[row]; });
}

std::vector<double> Chart::continuous_widths(const Box& box) const {
  std::vector<double> widths;
  for (std::size_t axis = 0; axis < dimension(); ++axis) {
    const bool discrete = axes_[axis].integer() && box.width(axis) < kFewValues * axes_[axis].scale;
    widths.push_back(discrete ? 0 : box.width(axis));
  }
  return widths;
}

}  // namespace annr::detail::table
