#include "space/domain/restriction.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <valarray>
#include <vector>

#include "numeric/refuse.h"
#include "space/domain/access.h"
#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// Points for one call of the test: enough to hide the cost of calling an interpreter.
constexpr std::size_t kBatch = std::size_t{1} << 14U;

// The survey ends at this many hits, which give the volume to 1%, or at this many draws, which take
// about a tenth of a second in a box.
constexpr std::size_t kWantedHits = 10000;
constexpr std::size_t kMaxDraws = std::size_t{1} << 20U;

// With fewer, the thousands of draws behind one error estimate would take minutes.
constexpr std::size_t kMinHits = 16;

// A steady test passes no point in this many times the mean wait with a chance of e^-100.
constexpr double kMaxWaits = 100;

// Draws `count` points of `whole`, and visits each with the test's verdict.
template <class Visit>
void try_points(const Domain& whole, const Domain::Test& test, Random& random, std::size_t count,
                const Visit& visit) {
  std::vector<double> points(count * whole.dimension());
  std::valarray<bool> holds(count);
  DomainAccess::draw(whole, random, count, points.data());
  test(points.data(), count, &holds[0]);
  for (std::size_t row = 0; row < count; ++row) {
    visit(&points[row * whole.dimension()], holds[row]);
  }
}

// The volume that a drawn point stands for, up to a constant.
double weight_of(const std::vector<Axis>& axes, const double* point) {
  double weight = 1;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    const Axis& own = axes[axis];
    weight *= std::exp(log_jacobian(own, point[axis]) -
                       log_density(own, position(own, point[axis])) - std::log(volume(own)));
  }
  return weight;
}

}  // namespace

Restriction::Restriction(Domain whole, Domain::Test test)
    : whole_(std::move(whole)), test_(std::move(test)) {
  Random random(0);
  std::size_t draws = 0;
  std::size_t hits = 0;
  double weight = 0;
  double weight_inside = 0;
  for (; hits < kWantedHits && draws < kMaxDraws; draws += kBatch) {
    try_points(whole_, test_, random, kBatch, [&](const double* point, bool holds) {
      const double own = weight_of(whole_.axes(), point);
      weight += own;
      weight_inside += holds ? own : 0;
      hits += holds ? 1 : 0;
    });
  }
  if (hits < kMinHits) {
    refuse("where holds at ", hits, " of ", draws,
           " points of the domain: check the test, or narrow the bounds around its region");
  }
  share_of_draws_ = static_cast<double>(hits) / static_cast<double>(draws);
  share_of_volume_ = weight_inside / weight;
}

void Restriction::draw(Random& random, std::size_t count, double* points) const {
  const std::size_t dimension = whole_.dimension();
  std::size_t misses = 0;
  while (count > 0) {
    // One more than is missing, so that a single point mostly takes a single call.
    const auto needed = static_cast<std::size_t>(static_cast<double>(count + 1) / share_of_draws_);
    try_points(whole_, test_, random, std::min(needed, kBatch),
               [&](const double* point, bool holds) {
                 misses = holds ? 0 : misses + 1;
                 if (holds && count > 0) {
                   points = std::copy_n(point, dimension, points);
                   --count;
                 }
               });
    if (count > 0 && static_cast<double>(misses) * share_of_draws_ > kMaxWaits) {
      refuse("where no longer holds where it did: it must depend on the point alone");
    }
  }
}

}  // namespace annr::detail
