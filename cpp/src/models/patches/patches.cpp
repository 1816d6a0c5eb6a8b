#include "models/patches/patches.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "kernels/fitting.h"
#include "models/patches/boundary.h"
#include "models/patches/islands.h"
#include "numeric/ablation.h"
#include "numeric/call_scope.h"
#include "numeric/random.h"

namespace annr::detail::local {
namespace {

// One patch alone errs 1.2 to 1.5 times more. In many dimensions the nearest few are all about as
// far away, so that their weights would change in jerks.
constexpr std::size_t kMostVoters = 16;
std::size_t voters_in(std::size_t dimension) { return std::min(2 + 3 * dimension, kMostVoters); }

// The mean of the voters errs less than they scatter; this is the share of their variance.
constexpr double kScatterShare = 0.4;

// Neighbouring clouds overlap almost wholly. So in a large model one sample in as many as a cloud
// has of these gets a patch.
constexpr std::size_t kAllCentres = 2048;
constexpr std::size_t kCloudPerCentre = 22;

// A void begins this many spacings of a cloud from its centre, or at this share of its radius.
constexpr double kVoidSpacings = 4;
constexpr double kVoidRadii = 0.5;

// A coarser level keeps at most this share of the samples, so all levels cost little more than one.
constexpr double kCoarserShare = 0.6;
constexpr Index kSpacingSamples = 32;

// A patch keeps half its say where the nearest values scatter by this share of its error.
constexpr double kRinging = 0.5;

// The process's weight starts as if it had won at so many noisy points. It is rounded to 0 below
// the first share and to 1 above the second, which changes errors by under 3%.
constexpr double kNoisyPrior = 8;
constexpr double kLeastShare = 0.1;
constexpr double kWholeShare = 0.8;

// Halfway through the hand-over to the coarser level, that one judges the error.
constexpr double kJudgedVoids = 1.5;

constexpr double kLeastError = 1e-12;  // Of values scaled to 1: rounding.

std::vector<PointId> rows_before(std::size_t count) {
  std::vector<PointId> rows(count);
  std::iota(rows.begin(), rows.end(), PointId{0});
  return rows;
}

// The values of the samples nearest to a place. Where they differ much less than a patch errs,
// what the patch adds to their mean is ringing from something farther off.
template <class Number>
class Neighbourhood {
 public:
  explicit Neighbourhood(double origin) : origin_(origin) {}

  void add(const Number& weight, double value) {
    total_ = total_ + weight;
    sum_ = sum_ + weight * (value - origin_);
    squares_ = squares_ + weight * ((value - origin_) * (value - origin_));
  }

  // Wiener's filter.
  Number damp(const Number& value, double error) const {
    const double ringing = kRinging * kRinging * error * error;
    if (ringing == 0) {
      return value;
    }
    const Number mean = sum_ / total_;
    const Number variance = bounded<Number>(squares_ / total_ - mean * mean, 0, HUGE_VAL);
    return value - (value - origin_ - mean) * ringing / (variance + ringing);
  }

 private:
  double origin_;
  Number total_ = 0;
  Number sum_ = 0;
  Number squares_ = 0;
};

// One patch's say in one prediction.
template <class Number>
struct Vote {
  Number weight = 0;
  Number value = 0;
  Number global_share = 0;
};

template <class Number>
struct Votes {
  std::array<Vote<Number>, kMostVoters + 1> all;
  std::size_t size = 0;

  Vote<Number>* begin() { return all.data(); }
  Vote<Number>* end() { return all.data() + size; }
};

// Beside a jump, silences the patches that put the place on another side than the weighted median.
// Returns their share of the weight.
template <class Number>
double settle_side(Votes<Number>& votes, double jump) {
  std::array<std::pair<double, double>, kMostVoters + 1> ranked;
  double total = 0;
  for (std::size_t i = 0; i < votes.size; ++i) {
    ranked[i] = {plain(votes.all[i].value), plain(votes.all[i].weight)};
    total += ranked[i].second;
  }
  std::sort(ranked.data(), ranked.data() + votes.size);
  std::size_t middle = 0;
  for (double sum = ranked[0].second; sum < total / 2;) {
    sum += ranked[++middle].second;
  }
  double dissent = 0;
  for (Vote<Number>& vote : votes) {
    if (std::abs(plain(vote.value) - ranked[middle].first) >= jump / 2) {
      dissent += plain(std::exchange(vote.weight, 0)) / total;
    }
  }
  return dissent;
}

// Means are taken as differences from the heaviest vote, which keeps plateaus exact.
template <class Number>
void average(Votes<Number>& votes, Blend<Number>& blend) {
  const Vote<Number>& heaviest = *std::max_element(
      votes.begin(), votes.end(),
      [](const auto& a, const auto& b) { return plain(a.weight) < plain(b.weight); });
  Number total = 0;
  Number values = 0;
  Number shares = 0;
  Number squares = 0;
  for (const Vote<Number>& vote : votes) {
    const Number gap = vote.value - heaviest.value;
    total = total + vote.weight;
    values = values + vote.weight * gap;
    shares = shares + vote.weight * (vote.global_share - heaviest.global_share);
    squares = squares + vote.weight * gap * gap;
  }
  const Number shift = values / total;
  blend.value = heaviest.value + shift;
  blend.global_share = heaviest.global_share + shares / total;
  blend.variance = bounded<Number>(kScatterShare * (squares / total - shift * shift), 0, HUGE_VAL);
}

}  // namespace

double global_share(const Patch& patch, const GlobalResidual& global) {
  double agreement = 0;
  double disagreement = 0;
  double noise = 0;
  patch.piece.for_each_spline([&](const SplineFit& fit) {
    double least = HUGE_VAL;
    for (const HeldOut& point : fit.held_out) {
      const double gap = point.residual - global(point.id);
      agreement += point.residual * gap;
      disagreement += gap * gap;
      least = std::min(least, point.noise);
    }
    noise = std::max(noise, fit.held_out.empty() ? 0 : least);
  });
  // Where noise hides the difference, the model that averages over more points is the better bet.
  const double prior = kNoisyPrior * noise * noise;
  const double share = (agreement + prior) / (disagreement + prior);
  // Patches were fitted to these very residuals, and a small share is not worth its time.
  return bounded<double>((share - kLeastShare) / (kWholeShare - kLeastShare), 0, 1);
}

Patches::Patches(const Rows& rows, std::size_t count, const Metric& metric, std::size_t budget)
    : Patches(rows, rows_before(count), metric, budget, 0) {
  build_coarser(budget / 4);
}

Patches::Patches(const Rows& rows, const std::vector<PointId>& members, Metric metric,
                 std::size_t budget, double spacing)
    : rows_(rows),
      metric_(std::move(metric)),
      spacing_(spacing),
      void_(std::max(kVoidRadii,
                     kVoidSpacings * std::pow(static_cast<double>(cloud_size(rows.dimension)),
                                              -1 / static_cast<double>(rows.dimension)))),
      space_(rows, metric_.stretch),
      centres_(rows.dimension),
      cache_(budget) {
  if (spacing_ > 0) {
    for (const PointId row : members) {
      CallScope::poll();
      add({row});
    }
  } else {
    add(members);
  }
}

bool Patches::is_centre(PointId member) const {
  return member < kAllCentres ||
         mix(member) % std::max<std::size_t>(cloud_size(rows_.dimension) / kCloudPerCentre, 1) == 0;
}

void Patches::add(const std::vector<PointId>& members) {
  if (spacing_ > 0) {
    Place mapped;
    space_.map(rows_.point(members[0]), mapped.data());
    if (space_.index().nearest(mapped.data(), spacing_ * spacing_).id != kNoPoint) {
      return;
    }
  }
  const auto first = static_cast<PointId>(space_.size());
  space_.add(members);
  for (PointId member = first; member < space_.size(); ++member) {
    cache_.add_slot();
    if (is_centre(member)) {
      centres_.insert(member, space_.point(member));
    }
  }
}

// Its spacing is where the voids of the denser patches begin.
void Patches::build_coarser(std::size_t budget) {
  const std::size_t size = space_.size();
  const std::size_t neighbours = cloud_size(rows_.dimension);
  if (size <= neighbours || !uses(Part::Levels)) {
    return;
  }
  std::vector<double> radii;
  std::vector<Neighbour> found;
  for (const Index member :
       spread_rows(as_index(size), std::min(as_index(size), kSpacingSamples))) {
    space_.index().nearest(space_.point(static_cast<PointId>(member)), neighbours, found);
    radii.push_back(std::sqrt(found.back().squared_distance));
  }
  std::sort(radii.begin(), radii.end());
  std::vector<PointId> members(size);
  for (PointId member = 0; member < size; ++member) {
    members[member] = space_.row_of(member);
  }
  double spacing = std::max({void_ * radii[radii.size() / 2] / 2, 2 * spacing_, kLeastError});
  do {
    coarser_.reset(new Patches(rows_, members, metric_, budget, spacing));
    spacing *= 2;
  } while (static_cast<double>(coarser_->space_.size()) >
           kCoarserShare * static_cast<double>(size));
  coarser_->build_coarser(budget / 2);
}

void Patches::catch_up() {
  std::vector<PointId> arrivals(rows_.size() - space_.size());
  std::iota(arrivals.begin(), arrivals.end(), static_cast<PointId>(space_.size()));
  for (Patches* level = this; level != nullptr && !arrivals.empty();
       level = level->coarser_.get()) {
    const Space& space = level->space_;
    const auto first = static_cast<PointId>(space.size());
    for (const PointId row : arrivals) {
      level->add({row});
    }
    arrivals.clear();
    PointIndex news(space.dimension());
    for (PointId member = first; member < space.size(); ++member) {
      arrivals.push_back(space.row_of(member));
      news.insert(member, space.point(member));
    }
    level->cache_.drop([&](const Patch& patch) {
      const double bound = patch.watched * patch.watched * (1 + kLeastError);
      return news.nearest(space.point(patch.centre), bound).id != kNoPoint;
    });
  }
}

double Patches::microseconds() const {
  const auto size = static_cast<double>(cloud_size(rows_.dimension));
  return 0.03 * size * size;
}

Patch Patches::fit(PointId centre) const {
  const std::size_t size = cloud_size(rows_.dimension);
  const auto patch = [&](const Cloud& cloud, const Cloud& widest) {
    const bool all = widest.members.size() == space_.size();
    return Patch{centre, cloud.radius, all ? HUGE_VAL : widest.radius, fit_piece(cloud, metric_)};
  };
  const Cloud near = space_.cloud(centre, size);
  if (is_two_valued(near)) {
    // A boundary alone is cheap to fit, and a longer stretch of it pins down its curvature.
    const Cloud wide = space_.cloud(centre, 2 * size);
    if (is_two_valued(wide)) {
      Patch whole = patch(wide, wide);
      if (is_simple(whole.piece.fit.spline)) {
        return whole;
      }
    }
    return patch(near, wide);
  }
  if ((metric_.noise.present && near.typical_noise() > 0) ||
      near.values.minCoeff() == near.values.maxCoeff()) {
    return patch(near, near);
  }
  const Cloud graded = space_.graded(near);
  return patch(graded, graded);
}

const Patch& Patches::patch(PointId member, Scratch& scratch) const {
  return cache_.get(member, scratch, [&] { return fit(member); });
}

void Patches::fit_all(const Workers& workers) const {
  workers.for_each(space_.size(), microseconds(),
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     Scratch scratch;
                     for (auto member = static_cast<PointId>(begin); member < end; ++member) {
                       if (is_centre(member) && !cache_.full()) {
                         patch(member, scratch);
                       }
                     }
                   });
  if (coarser_) {
    coarser_->fit_all(workers);
  }
}

// Weights vanish where a patch drops out of the nearest, so that the blend is continuous.
template <class Number>
Blend<Number> Patches::blend(const double* mapped, const GlobalResidual& global,
                             Scratch& scratch) const {
  const std::size_t dimension = rows_.dimension;
  std::vector<Neighbour>& found = scratch.found;
  const std::size_t wanted = voters_in(dimension);
  centres_.nearest(mapped, wanted + 1, found);
  sort_by_distance(found);
  const auto square_to = [&](PointId member) {
    return squared_distance<Number>(mapped, space_.point(member), dimension);
  };
  const Number outermost = square_to(found.back().id) * (found.size() > wanted ? 1.0 : 2.0) +
                           std::numeric_limits<double>::min();
  scratch.witnesses.clear();
  const std::size_t voters = std::min(found.size(), wanted);
  std::array<Number, kMostVoters> nearness{};
  Neighbourhood<Number> around(space_.value(found[0].id));
  for (std::size_t i = 0; i < voters; ++i) {
    const Number margin = 1.0 - square_to(found[i].id) / outermost + kLeastError;
    nearness[i] = margin * margin;
    around.add(nearness[i], space_.value(found[i].id));
  }
  Votes<Number> votes;
  votes.size = voters + 1;
  Blend<Number> result;
  Vote<Number>& beyond = votes.all[voters];
  for (std::size_t i = 0; i < voters; ++i) {
    const Patch& own = patch(found[i].id, scratch);
    const Number square = square_to(own.centre);
    const Number weight = nearness[i] / std::sqrt(own.piece.error + kLeastError);

    const double limit = std::pow(void_ * own.radius, 2);
    const Number lost = coarser_ ? weight * ramp(square, limit, 4 * limit) : 0.0;
    beyond.weight = beyond.weight + lost;
    Place offset;
    const double scale = 1 / own.radius;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      offset[axis] = (mapped[axis] - space_.point(own.centre)[axis]) * scale;
    }
    const IslandTest islands(space_, own, mapped, found[0].id, scratch.witnesses);
    const Number value = own.piece.template at<Number>(offset.data(), dimension, islands);
    // Only the gradient is rescaled.
    const Number scaled = (value - plain(value)) * scale + plain(value);
    votes.all[i] = {weight - lost, around.damp(scaled, metric_.noise.present ? 0 : own.piece.error),
                    global ? global_share(own, global) : 0.0};
    result.jump = std::max(result.jump, own.piece.jump);
  }
  if (plain(beyond.weight) > 0) {
    const Blend<Number> coarse = coarser_->blend<Number>(mapped, global, scratch);
    beyond.value = coarse.value;
    beyond.global_share = coarse.global_share;
    result.jump = std::max(result.jump, coarse.jump);
  }
  result.dissent = result.jump > 0 ? settle_side(votes, result.jump) : 0;
  average(votes, result);
  return result;
}

template Blend<double> Patches::blend(const double*, const GlobalResidual&, Scratch&) const;
template Blend<Dual> Patches::blend(const double*, const GlobalResidual&, Scratch&) const;

Patches::Judge Patches::judge(const double* mapped, Scratch& scratch) const {
  const Neighbour nearest = centres_.nearest(mapped);
  const double limit = kJudgedVoids * void_ * patch(nearest.id, scratch).radius;
  return coarser_ && nearest.squared_distance > limit * limit ? coarser_->judge(mapped, scratch)
                                                              : Judge{this, nearest.id};
}

// In the patch's coordinates; none unless it has a boundary.
Table Patches::samples_around(const Patch& patch) const {
  if (!patch.piece.below) {
    return {};
  }
  const Cloud cloud = space_.cloud(patch.centre, cloud_size(rows_.dimension));
  return cloud.points * (cloud.radius / patch.radius);
}

std::optional<double> Patches::side(const double* point, double* gradient, Scratch& scratch) const {
  const Index dimension = as_index(rows_.dimension);
  Place offset;
  space_.map(point, offset.data());
  const auto [level, centre] = judge(offset.data(), scratch);
  const Patch& own = level->patch(centre, scratch);
  for (std::size_t axis = 0; axis < rows_.dimension; ++axis) {
    offset[axis] = (offset[axis] - level->space_.point(centre)[axis]) / own.radius;
  }
  const Spline* boundary = main_boundary(own.piece, offset.data(), level->samples_around(own));
  if (boundary == nullptr) {
    return {};
  }
  const double side = (*boundary)(offset.data(), gradient);
  auto slopes = Vector::Map(gradient, dimension);
  slopes /= own.radius;
  if (space_.stretch().size() > 0) {
    slopes = space_.stretch().lazyProduct(slopes).eval();
  }
  return side;
}

// Error bars need a patch's factorisation again, so the points that share a judge go together.
void Patches::assess(const Table& points, const GlobalResidual& global, const Workers& workers,
                     std::vector<Blend<double>>& blends,
                     std::vector<Uncertainty>& uncertainties) const {
  const std::size_t count = as_size(points.rows());
  Table mapped(points.rows(), points.cols());
  std::vector<Judge> judges(count);
  std::vector<Scratch> scratches(workers.threads());
  workers.for_each(count, microseconds() / 4,
                   [&](std::size_t begin, std::size_t end, std::size_t worker) {
                     for (std::size_t row = begin; row < end; ++row) {
                       double* place = &mapped(as_index(row), 0);
                       space_.map(&points(as_index(row), 0), place);
                       blends[row] = blend<double>(place, global, scratches[worker]);
                       judges[row] = judge(place, scratches[worker]);
                     }
                   });

  std::map<std::pair<double, PointId>, std::vector<Index>> by_judge;
  for (std::size_t row = 0; row < count; ++row) {
    if (blends[row].global_share < 1) {
      by_judge[{judges[row].level->spacing_, judges[row].centre}].push_back(as_index(row));
    }
  }
  std::vector<std::vector<Index>> groups;
  groups.reserve(by_judge.size());
  for (auto& entry : by_judge) {
    groups.push_back(std::move(entry.second));
  }
  const auto assess_group = [&](const std::vector<Index>& rows, Scratch& scratch) {
    const auto [level, centre] = judges[as_size(rows[0])];
    const Patch& own = level->patch(centre, scratch);
    const auto origin = Eigen::RowVectorXd::Map(level->space_.point(centre), points.cols());
    Table offsets(as_index(rows.size()), points.cols());
    for (Index i = 0; i < offsets.rows(); ++i) {
      offsets.row(i) = (mapped.row(rows[as_size(i)]) - origin) / own.radius;
    }
    const std::vector<Uncertainty> found =
        local::uncertainties(own.piece, offsets, level->samples_around(own));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Blend<double>& blend = blends[as_size(rows[i])];
      const bool disputed = blend.dissent * blend.jump > found[i].wrong_side * found[i].jump;
      uncertainties[as_size(rows[i])] =
          disputed ? Uncertainty{found[i].deviation, blend.jump, blend.dissent,
                                 std::max(found[i].jump_error, blend.dissent * blend.jump)}
                   : found[i];
    }
  };
  workers.for_each(groups.size(), microseconds() / 4,
                   [&](std::size_t begin, std::size_t end, std::size_t worker) {
                     for (std::size_t group = begin; group < end; ++group) {
                       assess_group(groups[group], scratches[worker]);
                     }
                   });
}

}  // namespace annr::detail::local
