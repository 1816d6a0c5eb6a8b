#include "learner/sampler.h"

#include <annr/learner.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "learner/points.h"
#include "numeric/dimension.h"
#include "numeric/random.h"
#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// So many uniform points in a row are all taken only if floating point has hardly any left.
constexpr std::size_t kMaxDraws = 10000;

// Grids up to this size are walked through, in a second, before they count as used up.
constexpr double kMaxGridSize = 1 << 24;

// This share of Strategy::Auto's points ignore f, so that no small feature is missed for good.
constexpr double kExplorationShare = 0.1;

// Its multiples are evenly spread modulo 1, and so are those of every second or every tenth count.
constexpr double kGoldenRatio = 0.6180339887498949;

// The draws of which the most isolated is kept, in 1-D. They fall with the square of the dimension,
// because isolation comes to mean a corner.
constexpr std::size_t kCompetingDraws = 32;

// A row of a pool stands in for a proposal if it is within half the radius of the proposal's hole.
constexpr double kMaxSquaredMiss = 0.25;

// Otherwise the best of so many rows is taken, which is among the best 1% nine times in ten.
constexpr std::size_t kShortlist = 256;

// Flat ground counts as if it had this contrast, so that a hole ten times as wide gets its turn.
constexpr double kLeastContrast = 0.01;

// Above it the largest holes lie along the walls, and uniform points find a first feature sooner.
constexpr std::size_t kMaxEvenDimension = 4;

}  // namespace

class Sampler::Request final : public Turn {
 public:
  // `answer` receives the point that is taken, in the user's coordinates.
  Request(const Sampler& sampler, double* answer) : sampler_(sampler), answer_(answer) {}

  std::size_t number() const override { return sampler_.ledger_.live(); }
  std::size_t pending_count() const override { return sampler_.ledger_.count(Status::Pending); }

  std::vector<double> pending_points() const override {
    return to_working(sampler_.frame_, sampler_.ledger_.pending_points());
  }
  std::vector<double> failed_points() const override {
    return to_working(sampler_.frame_, sampler_.ledger_.failed_points());
  }

  bool offer(const double* point, const std::optional<VoronoiSearch::Origin>& origin) override {
    origin_ = origin;
    return sampler_.accept(point, answer_);
  }

  const std::optional<VoronoiSearch::Origin>& origin() const { return origin_; }

 private:
  const Sampler& sampler_;
  double* answer_;
  std::optional<VoronoiSearch::Origin> origin_;
};

Sampler::Sampler(const Context& context, const Ledger& ledger, const Roundings& roundings,
                 VoronoiSearch& search, std::vector<std::unique_ptr<Proposer>> proposers)
    : settings_(context.settings),
      frame_(context.frame),
      ledger_(ledger),
      roundings_(roundings),
      search_(search),
      proposers_(std::move(proposers)),
      corner_count_(settings_.corners ? std::size_t{1} << frame_.dimension() : 0) {
  std::size_t twins = 0;  // The axes whose two ends are one place.
  for (std::size_t axis = 0; corner_count_ > 0 && axis < frame_.dimension(); ++axis) {
    twins |= frame_.periodic(axis) ? std::size_t{1} << axis : 0;
  }
  Coordinates point;
  for (std::size_t number = 0; number < corner_count_; ++number) {
    frame_.corner(number, point.data());
    corners_inside_ += (number & twins) == 0 && frame_.domain().contains(point.data()) ? 1 : 0;
  }
}

bool Sampler::is_new(const double* point) const {
  return ledger_.find(point) == kNoPoint && !roundings_.is_settled(point);
}

bool Sampler::next_corner(double* point) {
  for (; next_corner_ < corner_count_; ++next_corner_) {
    frame_.corner(next_corner_, point);
    if (is_new(point) && frame_.domain().contains(point)) {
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
  return is_new(point) && (!frame_.restricted() || frame_.domain().contains(point));
}

bool Sampler::explores() const {
  const bool clueless = search_.constant() && ledger_.count(Status::Failed) == 0;
  // Turns follow from the count alone, so that a restart keeps them, and have no period, so that
  // points told between asks cannot skip them all. A large first batch stands for the first turns.
  const auto count = static_cast<double>(ledger_.live());
  const bool due = std::fmod(count * kGoldenRatio, 1) < kExplorationShare &&
                   count * kExplorationShare > static_cast<double>(uninformed_);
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
  Request request(*this, point);
  const auto is_served_by = [&](bool (Proposer::*propose)(Turn&)) {
    return std::any_of(proposers_.begin(), proposers_.end(),
                       [&](const auto& proposer) { return (*proposer.*propose)(request); });
  };
  if (!blind && !in_design() && is_served_by(&Proposer::propose)) {
    return request.origin();
  }
  const bool evenly =
      in_design() || frame_.dimension() > kMaxEvenDimension || frame_.has_distribution();
  if (!(evenly && is_served_by(&Proposer::propose_blindly))) {
    draw(point);
  }
  return blind ? search_.blind_origin() : std::nullopt;
}

// A uniform point; for Strategy::Auto the most isolated of a few.
void Sampler::draw(double* point) {
  Random random(settings_.seed, ledger_.live());
  const std::size_t competing =
      settings_.strategy == Strategy::Auto
          ? std::max<std::size_t>(1, kCompetingDraws / (frame_.dimension() * frame_.dimension()))
          : 1;
  double best = -1;
  std::size_t accepted = 0;
  for (std::size_t drawn = 0; drawn < kMaxDraws && accepted < competing; ++drawn) {
    Coordinates working;
    Coordinates user;
    frame_.draw(random, working.data());
    if (!accept(working.data(), user.data())) {
      continue;
    }
    ++accepted;
    const double clearance = competing > 1 ? search_.clearance(working.data()) : 0;
    if (clearance > best) {
      best = clearance;
      std::copy_n(user.data(), frame_.domain().dimension(), point);
    }
  }
  if (accepted == 0 && !next_on_grid(point)) {
    throw DomainExhausted(
        "no new point is left: the domain's integers are used up, or it is too narrow for "
        "floating point");
  }
}

// Draws can miss the last few points of a grid.
bool Sampler::next_on_grid(double* point) const {
  const Domain& domain = frame_.domain();
  double size = 1;
  for (const Axis& axis : domain.axes()) {
    size *= axis.kind == Axis::Kind::Integer || !is_free(axis) ? measure(axis) : HUGE_VAL;
  }
  if (size > kMaxGridSize) {
    return false;
  }
  std::copy(domain.lower().begin(), domain.lower().end(), point);
  while (!is_new(point) || !domain.contains(point)) {
    std::size_t axis = 0;
    for (; axis < domain.dimension() && point[axis] == domain.upper()[axis]; ++axis) {
      point[axis] = domain.lower()[axis];
    }
    if (axis == domain.dimension()) {
      return false;
    }
    ++point[axis];
  }
  return true;
}

void Sampler::next_among(Pool& pool, const Contrast& contrast, double* point) {
  Coordinates target;
  next(point);
  frame_.to_working(point, target.data());
  while (!pool.empty()) {
    const std::size_t row = choose(pool, contrast, target.data());
    pool.remove(row);
    pool.read(row, point);
    if (is_new(point)) {
      return;
    }
  }
  throw DomainExhausted(
      "among has too few rows in the domain that are not known, failed or pending");
}

// The row that is nearest to what the strategy wants. A pool that is sparse, or fills only a part
// of the domain, has none near it; then rows are rated by their isolation and the values around.
std::size_t Sampler::choose(Pool& pool, const Contrast& contrast, const double* target) {
  Random random(settings_.seed + 2, ledger_.live());
  if (settings_.strategy == Strategy::Uniform) {
    return pool.any(random);
  }
  const Neighbour nearest = pool.nearest(target);
  if (nearest.squared_distance <= kMaxSquaredMiss * search_.clearance(target)) {
    return nearest.id;
  }
  const auto score = [&](std::size_t row) {
    const double* point = pool.working(row);
    return search_.clearance(point) * (contrast.at(point) + kLeastContrast);
  };
  std::size_t best = nearest.id;
  double best_score = score(best);
  for (std::size_t tried = 0; tried < kShortlist; ++tried) {
    const std::size_t row = pool.any(random);
    if (const double other = score(row); other > best_score) {
      best = row;
      best_score = other;
    }
  }
  return best;
}

}  // namespace annr::detail
