#include "learner/sampler.h"

#include <annr/learner.h>

#include <algorithm>
#include <cmath>

#include "base/dimension.h"
#include "base/random.h"

namespace annr::detail {
namespace {

// So many uniform points in a row are all taken only if floating point has hardly any left.
constexpr std::size_t kMaxDraws = 10000;
constexpr std::size_t kMaxMoves = 64;

// Every so many points of Strategy::Auto ignore f, so that no small feature is missed for good.
constexpr std::size_t kExplorationPeriod = 10;

// Above it the largest holes lie along the walls, and uniform points find a first feature sooner.
constexpr std::size_t kMaxEvenDimension = 4;

void corner(const Domain& domain, std::size_t number, double* point) {
  for (std::size_t axis = 0; axis < domain.dimension(); ++axis) {
    point[axis] = ((number >> axis) & 1U) != 0 ? domain.upper()[axis] : domain.lower()[axis];
  }
}

}  // namespace

Sampler::Sampler(const Settings& settings, const Frame& frame, const Ledger& ledger,
                 VoronoiSearch& search, const Workers& workers)
    : settings_(settings),
      frame_(frame),
      ledger_(ledger),
      search_(search),
      population_(search.sites(), workers),
      corner_count_(settings.corners ? std::size_t{1} << frame.dimension() : 0) {
  Coordinates point;
  for (std::size_t number = 0; number < corner_count_; ++number) {
    corner(frame_.domain(), number, point.data());
    corners_inside_ += frame_.domain().contains(point.data()) ? 1 : 0;
  }
}

bool Sampler::next_corner(double* point) {
  for (; next_corner_ < corner_count_; ++next_corner_) {
    corner(frame_.domain(), next_corner_, point);
    if (frame_.domain().contains(point) && ledger_.find(point) == kNoPoint) {
      return true;
    }
  }
  return false;
}

bool Sampler::in_design() {
  Coordinates point;
  return settings_.strategy == Strategy::Uniform || next_corner(point.data()) ||
         ledger_.live() < corners_inside_ || ledger_.live() - corners_inside_ < settings_.n_initial;
}

bool Sampler::accept(const double* working, double* point) const {
  if (!std::all_of(working, working + frame_.dimension(),
                   [](double x) { return std::isfinite(x); })) {
    return false;
  }
  frame_.to_user(working, point);
  return ledger_.find(point) == kNoPoint;
}

bool Sampler::explores() const {
  const bool clueless = search_.constant() && ledger_.count(Status::Failed) == 0;
  // A large first batch ignores f too, so it stands for the first turns.
  const bool due =
      ledger_.live() % kExplorationPeriod == 0 && ledger_.live() > kExplorationPeriod * uninformed_;
  return settings_.strategy == Strategy::Auto &&
         (due || (clueless && frame_.dimension() > kMaxEvenDimension));
}

std::optional<VoronoiSearch::Origin> Sampler::next(double* point) {
  if (next_corner(point)) {
    return std::nullopt;
  }
  if (ledger_.count(Status::Pending) == ledger_.live()) {
    uninformed_ = ledger_.live() - std::min(ledger_.live(), settings_.n_initial);
  }
  const bool blind = explores();
  if (!blind && !in_design()) {
    if (settings_.strategy == Strategy::Auto && settings_.log && breed(point)) {
      return search_.blind_origin();
    }
    Coordinates working;
    while (const auto proposal = search_.propose(working.data())) {
      if (accept(working.data(), point)) {
        return proposal;
      }
    }
  }
  draw(point);
  return blind ? search_.blind_origin() : std::nullopt;
}

// Holes serve up to two dimensions; the more there are, the more turns go to the population.
bool Sampler::breed(double* point) {
  Random random(settings_.seed + 1, ledger_.live());
  if (random.uniform() * static_cast<double>(frame_.dimension()) < 2) {
    return false;
  }
  for (std::size_t tried = 0; tried < kMaxMoves; ++tried) {
    Coordinates working;
    const PointId parent = population_.breed(random, working.data());
    if (parent != kNoPoint && frame_.reach(search_.sites().point(parent), working.data()) >= 1 &&
        accept(working.data(), point)) {
      return true;
    }
  }
  return false;
}

// A uniform point; for Strategy::Auto the most isolated of a few.
void Sampler::draw(double* point) {
  Random random(settings_.seed, ledger_.live());
  const std::size_t rivals =
      settings_.strategy == Strategy::Auto
          ? std::max<std::size_t>(1, 32 / (frame_.dimension() * frame_.dimension()))
          : 1;
  double best = -1;
  std::size_t accepted = 0;
  for (std::size_t drawn = 0; drawn < kMaxDraws && accepted < rivals; ++drawn) {
    Coordinates working;
    Coordinates user;
    frame_.draw(random, working.data());
    if (!accept(working.data(), user.data())) {
      continue;
    }
    ++accepted;
    const double clearance = rivals > 1 ? search_.clearance(working.data()) : 0;
    if (clearance > best) {
      best = clearance;
      std::copy_n(user.data(), frame_.dimension(), point);
    }
  }
  if (accepted == 0) {
    throw DomainExhausted("the domain is so narrow that floating point has no new points left");
  }
}

}  // namespace annr::detail
