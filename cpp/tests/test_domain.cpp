#include <annr/domain.h>

#include <cmath>
#include <cstddef>
#include <limits>
#include <stdexcept>
#include <vector>

#include "check.h"
#include "space/domain/access.h"

namespace {

using annr::Domain;
using annr::DomainAccess;
using Point = std::vector<double>;

constexpr double kPi = 3.141592653589793;

Domain square() { return Domain::box({-1, -1}, {1, 1}); }

// An ellipse along the diagonal, with semi-axes 1 and `width`, known only by a test.
Domain ellipse(double width) {
  return Domain::convex({-1, -1}, {1, 1}, {0.3, 0.3}, [width](const double* x) {
    return std::hypot(x[0] + x[1], (x[0] - x[1]) / width) <= std::sqrt(2.0);
  });
}

double reach(const Domain& domain, const Point& from, const Point& to) {
  return DomainAccess::reach(domain, from.data(), to.data());
}

Point between(const Point& from, const Point& to, double share) {
  Point point = from;
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    point[axis] += share * (to[axis] - from[axis]);
  }
  return point;
}

}  // namespace

TEST_CASE("reach matches closed forms") {
  CHECK_NEAR(reach(square(), {0, 0}, {4, 1}), 0.25, 0);
  CHECK_NEAR(reach(square(), {0, 0}, {1, 1}), 1, 0);
  CHECK_NEAR(reach(square().cut({1, 1}, {0.5}), {0, 0}, {2, 2}), 0.125, 1e-15);
  const Domain ball = Domain::ball({0, 0}, 5);
  CHECK_NEAR(reach(ball, {0, 0}, {6, 8}), 0.5, 1e-15);
  CHECK_NEAR(reach(ball, {3, 4}, {-9, -12}), 0.5, 1e-15);
  CHECK_NEAR(reach(ball, {3, 4}, {4, 4}), 0, 1e-15);
  CHECK_NEAR(reach(ball, {0, 0}, {3e300, 4e300}), 1e-300, 1e-314);
  CHECK_NEAR(reach(ball, {0, 0}, {std::numeric_limits<double>::infinity(), 0}), 0, 0);
  CHECK_NEAR(reach(ellipse(0.5), {0, 0}, {1, 1}), std::sqrt(0.5), 1e-14);
}

TEST_CASE("a segment may run along a slanted wall") {
  const Domain domain = square().cut({0.3, 0.7}, {0.1});
  for (int step = 0; step < 50; ++step) {
    const double x = step / 50.0;
    CHECK(reach(domain, {-x, (0.1 + 0.3 * x) / 0.7}, {x, (0.1 - 0.3 * x) / 0.7}) == 1);
  }
}

TEST_CASE("reach ends on the boundary") {
  const Domain lens = Domain::ball({-3, -3}, 5) & Domain::ball({4, 4}, 5);
  const Domain wedge = Domain::ball({0, 0, 0, 0}, 1).cut({1, 2, 3, 4, -1, 1, 0, 2}, {0.5, 0.1});
  const Domain triangle = Domain::polytope({-1, -1e-9, 1, -1e-9, 0, 1}, {0, 0, 1e6});
  annr::detail::Random random(1);
  for (const Domain& domain : {lens, wedge, triangle, ellipse(0.01)}) {
    CHECK(domain.contains(DomainAccess::interior(domain).data()));
    Point from(domain.dimension());
    Point other(domain.dimension());
    for (int trial = 0; trial < 100; ++trial) {
      DomainAccess::draw(domain, random, 1, from.data());
      DomainAccess::draw(domain, random, 1, other.data());
      CHECK(reach(domain, from, other) == 1);
      const Point to = between(from, other, 1e4);
      const double share = reach(domain, from, to);
      CHECK(domain.contains(between(from, to, share * (1 - 1e-9)).data()));
      CHECK(!domain.contains(between(from, to, share * (1 + 1e-9)).data()));
    }
  }
}

TEST_CASE("a user's convex domain has its volume and uniform points, however thin") {
  for (const double width : {0.5, 1e-7}) {
    const Domain domain = ellipse(width);
    CHECK(!domain.is_box());
    CHECK_NEAR(domain.volume() / width, kPi, 0.01);
    const Point points = domain.sample(2000, 0);
    double second_moment = 0;
    for (std::size_t row = 0; row < 2000; ++row) {
      CHECK(domain.contains(&points[2 * row]));
      second_moment += std::pow(points[2 * row] + points[2 * row + 1], 2) / 2 / 2000;
    }
    CHECK_NEAR(second_moment, 0.25, 0.02);
  }
}

TEST_CASE("a user's convex domain intersects others") {
  CHECK_NEAR(ellipse(0.5).cut({1, 1}, {0}).volume(), kPi / 4, 0.005);
  CHECK_NEAR((Domain::ball({0, 0}, 1e-4) & ellipse(0.5)).volume(), kPi * 1e-8, 1e-10);
  CHECK_THROWS_AS(ellipse(0.1) & Domain::ball({0.7, -0.7}, 0.1), std::invalid_argument);
}

TEST_CASE("a user's domain is refused if it is plainly not a convex body") {
  const auto convex = [](const Point& inside, bool (*contains)(const double*)) {
    return Domain::convex({-1, -1}, {1, 1}, inside, contains);
  };
  const auto ring = [](const double* x) { return std::abs(std::hypot(x[0], x[1]) - 0.8) < 0.1; };
  const auto line = [](const double* x) { return x[0] == x[1]; };
  CHECK_THROWS_AS(convex({0.8, 0}, ring), std::invalid_argument);
  CHECK_THROWS_AS(convex({0, 0}, line), std::invalid_argument);
  CHECK_THROWS_AS(convex({0, 0.5}, line), std::invalid_argument);
  CHECK_THROWS_AS(convex({0}, line), std::invalid_argument);
  CHECK_THROWS_AS(convex({0, 0}, nullptr), std::invalid_argument);
}

TEST_CASE("the logarithm of the volume outlasts the volume") {
  const Domain speck = Domain::box(Point(64, 0), Point(64, 1e-6));
  CHECK(speck.volume() == 0);
  CHECK_NEAR(DomainAccess::log_volume(speck), 64 * std::log(1e-6), 1e-10);
}

TEST_CASE("arrays of the wrong size are refused") {
  CHECK_THROWS_AS(Domain::polytope({1, 0, 0, 1, -1}, {1, 1}), std::invalid_argument);
  CHECK_THROWS_AS(square().cut({1, 1, 1}, {1}), std::invalid_argument);
  CHECK_THROWS_AS(square() & Domain::box({0}, {1}), std::invalid_argument);
  CHECK_THROWS_AS(square().sample(std::numeric_limits<std::size_t>::max(), 0),
                  std::invalid_argument);
}
