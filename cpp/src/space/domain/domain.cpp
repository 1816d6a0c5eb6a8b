#include <annr/domain.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <utility>
#include <valarray>

#include "numeric/call_scope.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"
#include "space/domain/access.h"
#include "space/domain/axes.h"
#include "space/domain/region.h"
#include "space/domain/restriction.h"

namespace annr {
namespace {

using detail::refuse;
using detail::Region;
using detail::Shape;

// Enough to find an intersection that is a few thousandths of either part.
constexpr int kTriesForInside = 4096;

// Keeps Domain::sample apart from a learner that has the same seed.
constexpr std::uint64_t kSampleStream = 0x73616d706c65;

// The host's code runs with the host's floating-point traps, on whichever thread.
template <class Function>
Function hosted(Function function) {
  return [function = std::move(function)](auto... arguments) {
    const detail::HostScope host;
    return function(arguments...);
  };
}

Shape whole_space(std::size_t dimension) {
  if (dimension < 1 || dimension > detail::kMaxDimension) {
    refuse("a domain has 1 to ", detail::kMaxDimension, " dimensions, not ", dimension);
  }
  return Shape(dimension);
}

void check_all_finite(const std::vector<double>& numbers, const char* name) {
  for (const double number : numbers) {
    if (!std::isfinite(number)) {
      refuse(name, " must be finite, but holds ", std::isnan(number) ? "NaN" : "infinity");
    }
  }
}

Shape box_shape(std::vector<double> lower, std::vector<double> upper) {
  if (lower.size() != upper.size()) {
    refuse("lower has ", lower.size(), " entries, but upper has ", upper.size());
  }
  Shape shape = whole_space(lower.size());
  check_all_finite(lower, "the domain's lower bound");
  check_all_finite(upper, "the domain's upper bound");
  for (std::size_t axis = 0; axis < lower.size(); ++axis) {
    if (lower[axis] >= upper[axis]) {
      refuse("the domain's bounds on axis ", axis, " are ",
             lower[axis] > upper[axis] ? "reversed" : "equal", ": lower (", lower[axis],
             ") must be below upper (", upper[axis], ")");
    }
  }
  shape.lower = std::move(lower);
  shape.upper = std::move(upper);
  return shape;
}

Shape half_spaces(std::size_t dimension, const std::vector<double>& a,
                  const std::vector<double>& b) {
  Shape shape = whole_space(dimension);
  if (a.size() != dimension * b.size()) {
    refuse("A must have one row for each of the ", b.size(), " entries of b, but holds ", a.size(),
           " numbers");
  }
  check_all_finite(a, "A");
  check_all_finite(b, "b");
  for (std::size_t row = 0; row < b.size(); ++row) {
    shape.add_half_space(&a[row * dimension], b[row]);
  }
  return shape;
}

// A test cannot be optimised over, so a point that passes is looked for among uniform ones.
std::vector<double> find_inside(Shape shape, const Region& source) {
  const std::size_t dimension = shape.dimension();
  detail::Random random(0);
  std::vector<double> point(dimension);
  const Shape whole = shape;
  shape.tests.clear();
  const Region untested(std::move(shape));
  for (int tries = 0; tries < kTriesForInside; ++tries) {
    (tries % 2 == 0 ? source : untested).draw(random, point.data());
    if (whole.contains(point.data())) {
      return point;
    }
  }
  refuse("found no point in the intersection; if it has one, give that to Domain::convex");
}

}  // namespace

struct Domain::Impl {
  explicit Impl(Shape shape, const std::vector<double>& inside = {})
      : region(std::make_shared<const Region>(std::move(shape), inside)),
        lower(region->boxed().lower),
        upper(region->boxed().upper) {
    for (std::size_t axis = 0; axis < lower.size(); ++axis) {
      axes.push_back(Axis::linear(lower[axis], upper[axis]));
    }
  }

  explicit Impl(std::vector<Axis> given) : axes(std::move(given)) {
    for (const Axis& axis : axes) {
      lower.push_back(axis.lower);
      upper.push_back(axis.upper);
    }
  }

  const Shape& walls() const {
    if (!region || restriction) {
      refuse(
          "only convex domains with linear axes can be intersected or cut; "
          "give the condition as where instead");
    }
    return region->walls();
  }

  std::shared_ptr<const Impl> intersect(const Shape& other) const {
    Shape shape = walls();
    shape.add(other);
    const auto inside = shape.tests.empty() ? std::vector<double>() : find_inside(shape, *region);
    return std::make_shared<const Impl>(std::move(shape), inside);
  }

  bool within_walls(const double* point) const {
    return region ? region->boxed().contains(point)
                  : std::equal(axes.begin(), axes.end(), point, detail::admits);
  }

  std::shared_ptr<const Region> region;  // Null unless all axes are linear.
  std::vector<Axis> axes;
  std::vector<double> lower;
  std::vector<double> upper;
  std::optional<detail::Restriction> restriction;
};

Domain::Domain(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}

Domain Domain::box(std::vector<double> lower, std::vector<double> upper) {
  const detail::CallScope scope;
  return Domain(std::make_shared<const Impl>(box_shape(std::move(lower), std::move(upper))));
}

Domain Domain::ball(std::vector<double> center, double radius) {
  const detail::CallScope scope;
  Shape shape = whole_space(center.size());
  check_all_finite(center, "center");
  if (!std::isfinite(radius) || radius <= 0) {
    refuse("radius must be positive and finite, not ", radius);
  }
  shape.spheres.push_back({std::move(center), radius});
  return Domain(std::make_shared<const Impl>(std::move(shape)));
}

Domain Domain::product(std::vector<Axis> axes) {
  const detail::CallScope scope;
  Shape bounds = whole_space(axes.size());
  bool linear = true;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    detail::check_axis(axes[axis]);
    bounds.lower[axis] = axes[axis].lower;
    bounds.upper[axis] = axes[axis].upper;
    linear = linear && axes[axis].kind == Axis::Kind::Linear;
  }
  if (std::none_of(axes.begin(), axes.end(), detail::is_free)) {
    refuse("every axis of the domain is fixed, so there is nothing to learn");
  }
  return Domain(linear ? std::make_shared<const Impl>(std::move(bounds))
                       : std::make_shared<const Impl>(std::move(axes)));
}

Domain Domain::polytope(const std::vector<double>& a, const std::vector<double>& b) {
  const detail::CallScope scope;
  if (b.empty()) {
    refuse("a polytope needs constraints, but b is empty");
  }
  return Domain(std::make_shared<const Impl>(half_spaces(a.size() / b.size(), a, b)));
}

Domain Domain::convex(std::vector<double> lower, std::vector<double> upper,
                      std::vector<double> inside, std::function<bool(const double*)> contains) {
  const detail::CallScope scope;
  Shape shape = box_shape(std::move(lower), std::move(upper));
  if (!contains) {
    refuse("contains must be callable");
  }
  shape.tests.emplace_back(hosted(std::move(contains)));
  if (inside.size() != shape.dimension() || !shape.contains(inside.data())) {
    refuse("inside must be a point of the domain");
  }
  return Domain(std::make_shared<const Impl>(std::move(shape), inside));
}

Domain Domain::operator&(const Domain& other) const {
  const detail::CallScope scope;
  if (dimension() != other.dimension()) {
    refuse("cannot intersect domains of ", dimension(), " and ", other.dimension(), " dimensions");
  }
  // The one with a test goes first, because find_inside() draws from it.
  return Domain(other.impl_->walls().tests.empty() ? impl_->intersect(other.impl_->walls())
                                                   : other.impl_->intersect(impl_->walls()));
}

Domain Domain::cut(const std::vector<double>& a, const std::vector<double>& b) const {
  const detail::CallScope scope;
  return Domain(impl_->intersect(half_spaces(dimension(), a, b)));
}

Domain Domain::where(Test test) const {
  const detail::CallScope scope;
  if (!test) {
    refuse("where must be callable");
  }
  if (has_where()) {
    refuse("the domain has a where test already; join the two conditions in one test");
  }
  auto restricted = std::make_shared<Impl>(*impl_);
  restricted->restriction.emplace(*this, hosted(std::move(test)));
  return Domain(std::move(restricted));
}

bool Domain::has_where() const { return impl_->restriction.has_value(); }
std::size_t Domain::dimension() const { return impl_->axes.size(); }
const std::vector<Axis>& Domain::axes() const { return impl_->axes; }
const std::vector<double>& Domain::lower() const { return impl_->lower; }
const std::vector<double>& Domain::upper() const { return impl_->upper; }

bool Domain::is_box() const {
  return !has_where() && (!impl_->region || impl_->region->boxed().is_box());
}

bool Domain::contains(const double* point) const {
  bool inside = false;
  contains(point, 1, &inside);
  return inside;
}

void Domain::contains(const double* points, std::size_t count, bool* inside) const {
  const detail::CallScope scope;
  const auto& restriction = impl_->restriction;
  std::vector<double> tested;
  for (std::size_t row = 0; row < count; ++row) {
    const double* point = points + row * dimension();
    inside[row] = impl_->within_walls(point);
    if (inside[row] && restriction) {
      std::transform(axes().begin(), axes().end(), point, std::back_inserter(tested),
                     detail::wrapped);
    }
  }
  if (!restriction || tested.empty()) {
    return;
  }
  std::valarray<bool> holds(tested.size() / dimension());
  restriction->test()(tested.data(), holds.size(), &holds[0]);
  for (std::size_t row = 0, verdict = 0; row < count; ++row) {
    inside[row] = inside[row] && holds[verdict++];
  }
}

double Domain::volume() const {
  const detail::CallScope scope;
  if (const auto& restriction = impl_->restriction) {
    return restriction->share_of_volume() * restriction->whole().volume();
  }
  if (is_box()) {
    double product = 1;
    for (const Axis& axis : axes()) {
      product *= detail::volume(axis);
    }
    if (std::isnormal(product) || !impl_->region) {
      return product;
    }
  }
  return std::exp(impl_->region->log_volume());
}

std::vector<double> Domain::sample(std::size_t count, std::uint64_t seed) const {
  const detail::CallScope scope;
  std::vector<double> points;
  if (count > points.max_size() / dimension()) {
    refuse("count is too large: ", count);
  }
  points.resize(count * dimension());
  detail::Random random(seed, kSampleStream);
  DomainAccess::draw(*this, random, count, points.data());
  return points;
}

const Shape* DomainAccess::walls(const Domain& domain) {
  return domain.impl_->region ? &domain.impl_->region->walls() : nullptr;
}

const std::vector<double>& DomainAccess::interior(const Domain& domain) {
  return domain.impl_->region->interior();
}

double DomainAccess::reach(const Domain& domain, const double* from, const double* to) {
  return domain.impl_->region->boxed().reach(from, to);
}

double DomainAccess::log_volume(const Domain& domain) { return domain.impl_->region->log_volume(); }

const detail::Restriction* DomainAccess::restriction(const Domain& domain) {
  const auto& restriction = domain.impl_->restriction;
  return restriction ? &*restriction : nullptr;
}

void DomainAccess::draw(const Domain& domain, detail::Random& random, std::size_t count,
                        double* points) {
  const Domain::Impl& impl = *domain.impl_;
  if (impl.restriction) {
    impl.restriction->draw(random, count, points);
    return;
  }
  for (std::size_t row = 0; row < count; ++row) {
    double* point = points + row * domain.dimension();
    if (impl.region) {
      impl.region->draw(random, point);
      continue;
    }
    for (const Axis& axis : impl.axes) {
      *point++ = detail::is_free(axis) ? detail::quantile(axis, random.uniform()) : axis.lower;
    }
  }
}

}  // namespace annr
