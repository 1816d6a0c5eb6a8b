#include <annr/domain.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "base/dimension.h"
#include "domain/access.h"
#include "domain/region.h"

namespace annr {
namespace {

using detail::Region;
using detail::Shape;

// Keeps Domain::sample apart from a learner that has the same seed.
constexpr std::uint64_t kSampleStream = 0x73616d706c65;

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.precision(15);
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

Shape whole_space(std::size_t dimension) {
  if (dimension < 1 || dimension > detail::kMaxDimension) {
    refuse("a domain has 1 to ", detail::kMaxDimension, " dimensions, not ", dimension);
  }
  return Shape(dimension);
}

void check_finite(const std::vector<double>& numbers, const char* name) {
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
  check_finite(lower, "the domain's lower bound");
  check_finite(upper, "the domain's upper bound");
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
  check_finite(a, "A");
  check_finite(b, "b");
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
  for (int tries = 0; tries < 4096; ++tries) {
    (tries % 2 == 0 ? source : untested).draw(random, point.data());
    if (whole.contains(point.data())) {
      return point;
    }
  }
  refuse("found no point in the intersection; if it has one, give that to Domain::convex");
}

}  // namespace

struct Domain::Impl : Region {
  using Region::Region;

  std::shared_ptr<const Impl> intersect(const Shape& other) const {
    Shape shape = walls();
    shape.add(other);
    const auto inside = shape.tests.empty() ? std::vector<double>() : find_inside(shape, *this);
    return std::make_shared<const Impl>(std::move(shape), inside);
  }
};

Domain::Domain(std::shared_ptr<const Impl> impl) : impl_(std::move(impl)) {}

Domain Domain::box(std::vector<double> lower, std::vector<double> upper) {
  return Domain(std::make_shared<const Impl>(box_shape(std::move(lower), std::move(upper))));
}

Domain Domain::ball(std::vector<double> center, double radius) {
  Shape shape = whole_space(center.size());
  check_finite(center, "center");
  if (!std::isfinite(radius) || radius <= 0) {
    refuse("radius must be positive and finite, not ", radius);
  }
  shape.spheres.push_back({std::move(center), radius});
  return Domain(std::make_shared<const Impl>(std::move(shape)));
}

Domain Domain::polytope(const std::vector<double>& a, const std::vector<double>& b) {
  if (b.empty()) {
    refuse("a polytope needs constraints, but b is empty");
  }
  return Domain(std::make_shared<const Impl>(half_spaces(a.size() / b.size(), a, b)));
}

Domain Domain::convex(std::vector<double> lower, std::vector<double> upper,
                      std::vector<double> inside, std::function<bool(const double*)> contains) {
  Shape shape = box_shape(std::move(lower), std::move(upper));
  if (!contains) {
    refuse("contains must be callable");
  }
  shape.tests.push_back(std::move(contains));
  if (inside.size() != shape.dimension() || !shape.contains(inside.data())) {
    refuse("inside must be a point of the domain");
  }
  return Domain(std::make_shared<const Impl>(std::move(shape), inside));
}

Domain Domain::operator&(const Domain& other) const {
  if (dimension() != other.dimension()) {
    refuse("cannot intersect domains of ", dimension(), " and ", other.dimension(), " dimensions");
  }
  // The one with a test goes first, because find_inside() draws from it.
  return Domain(other.impl_->walls().tests.empty() ? impl_->intersect(other.impl_->walls())
                                                   : other.impl_->intersect(impl_->walls()));
}

Domain Domain::cut(const std::vector<double>& a, const std::vector<double>& b) const {
  return Domain(impl_->intersect(half_spaces(dimension(), a, b)));
}

std::size_t Domain::dimension() const { return impl_->boxed().dimension(); }
const std::vector<double>& Domain::lower() const { return impl_->boxed().lower; }
const std::vector<double>& Domain::upper() const { return impl_->boxed().upper; }
bool Domain::is_box() const { return impl_->boxed().is_box(); }
bool Domain::contains(const double* point) const { return impl_->boxed().contains(point); }

double Domain::volume() const {
  if (is_box()) {
    double product = 1;
    for (std::size_t axis = 0; axis < dimension(); ++axis) {
      product *= upper()[axis] - lower()[axis];
    }
    if (std::isnormal(product)) {
      return product;
    }
  }
  return std::exp(impl_->log_volume());
}

std::vector<double> Domain::sample(std::size_t count, std::uint64_t seed) const {
  std::vector<double> points;
  if (count > points.max_size() / dimension()) {
    refuse("count is too large: ", count);
  }
  points.resize(count * dimension());
  detail::Random random(seed, kSampleStream);
  for (std::size_t row = 0; row < count; ++row) {
    impl_->draw(random, &points[row * dimension()]);
  }
  return points;
}

const std::vector<double>& DomainAccess::interior(const Domain& domain) {
  return domain.impl_->interior();
}

double DomainAccess::reach(const Domain& domain, const double* from, const double* to) {
  return domain.impl_->boxed().reach(from, to);
}

double DomainAccess::log_volume(const Domain& domain) { return domain.impl_->log_volume(); }

void DomainAccess::draw(const Domain& domain, detail::Random& random, double* point) {
  domain.impl_->draw(random, point);
}

}  // namespace annr
