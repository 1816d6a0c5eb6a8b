#include "models/density/walkers.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "kernels/neighbour_graph.h"
#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// Walkers start at known points, which are nearly right already; these sweeps take them between
// and beyond. A random walk needs more of them with each axis.
constexpr int kSweeps = 10;
constexpr int kSweepsPerAxis = 2;

// A start is likelier by e for each third of the shallow depth that it is higher.
constexpr double kStartSteepness = 3;

// Steps are the difference of two shallow points (ter Braak and Vrugt, 2008), times the scale that
// is best for a Gaussian, 2.38 / sqrt(2 d). Curved ridges need them up to e^2.5 times shorter.
constexpr double kBestStep = 1.68;
constexpr double kLogStepRange = 2.5;

// A prediction so far above the best known value may be true, but should not draw every walker.
constexpr double kWalkerHeadroom = 2;

// Before the peak is climbed, the temperature rises with this power of the excess depth. At 1 the
// walkers would only fill the known cloud, and at 0 they would trust a poor fit.
constexpr double kHeating = 0.3;

// Walkers may be where the support has at least this chance, so that they straddle its border.
constexpr double kLeastChance = 0.1;

// Explorers step by up to this share of the domain's sides.
constexpr double kExplorerStep = 0.3;

// A point this many times deeper than the mass is no sign of a mode: it is 8 widths or more away.
constexpr double kLeadDepth = 3;

// So many followers go to each point, up to this share of the way to its nearest neighbour. Any
// farther, and they would be that neighbour's.
constexpr Index kFollowersPerLead = 8;
constexpr double kFollowerReach = 0.5;

// Witnesses are the known points above all but this share of the walkers, give or take rounding. It
// takes more than one for each axis to surround the mass.
constexpr double kFringe = 0.1;
constexpr double kWitnessSlack = 0.1;
constexpr Index kSpareWitnesses = 2;

// A fit that predicts even deep points this well needs no more of them near the top.
constexpr double kExactEnough = 0.1;

// The mean magnitude of a normal error, in standard deviations.
constexpr double kMeanOverDeviation = 0.7978845608028654;

bool within_walls(const Frame& frame, const double* from, double* to) {
  for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
    if (frame.periodic(axis)) {
      to[axis] -= frame.sides()[axis] * std::floor(to[axis] / frame.sides()[axis]);
    }
  }
  if (frame.reach(from, to) < 1) {
    return false;
  }
  frame.snap(to);
  return true;
}

Walkers place(const ExpertMixture& mixture, Table places) {
  Walkers walkers{std::move(places), {}, {}};
  walkers.logs.resize(walkers.places.rows());
  walkers.chances.resize(walkers.places.rows());
  for (Index row = 0; row < walkers.places.rows(); ++row) {
    walkers.logs[row] = mixture.log_density(&walkers.places(row, 0));
    walkers.chances[row] = mixture.chance(&walkers.places(row, 0));
  }
  return walkers;
}

// Offers the first `count` walkers a step each: step(row, to) writes it, and accepts(row, log)
// judges it.
template <class Step, class Accepts>
void sweep(const ExpertMixture& mixture, Walkers& walkers, Index count, const Step& step,
           const Accepts& accepts) {
  const Frame& frame = mixture.frame();
  Walkers moved = walkers;
  for (Index row = 0; row < count; ++row) {
    Coordinates to;
    step(row, to.data());
    auto target = Vector::Map(to.data(), walkers.places.cols());
    target += walkers.places.row(row);
    if (!within_walls(frame, &walkers.places(row, 0), to.data())) {
      continue;
    }
    const double log = mixture.log_density(to.data());
    if (const double chance = accepts(row, log) ? mixture.chance(to.data()) : 0;
        chance >= kLeastChance) {
      moved.places.row(row) = target;
      moved.logs[row] = log;
      moved.chances[row] = chance;
    }
  }
  Eigen::Array<bool, Eigen::Dynamic, 1> allowed(count);
  frame.allowed(moved.places.data(), as_size(count), allowed.data());
  for (Index row = 0; row < count; ++row) {
    if (allowed[row]) {
      walkers.places.row(row) = moved.places.row(row);
      walkers.logs[row] = moved.logs[row];
      walkers.chances[row] = moved.chances[row];
    }
  }
}

int sweeps_for(const Frame& frame) {
  return kSweeps + kSweepsPerAxis * static_cast<int>(frame.dimension());
}

}  // namespace

Walkers draw_walkers(const ExpertMixture& mixture, Index count, double temperature,
                     Random& random) {
  const Frame& frame = mixture.frame();
  Table starts(count, as_index(frame.dimension()));
  std::vector<const TrainingSet*> homes;
  std::vector<Index> shallow_counts;
  double filled = 0;
  for (const ExpertMixture::Piece& piece : mixture.pieces()) {
    const LogValues& sample = piece.training.sample;
    std::vector<double> cumulative(as_size(sample.size()));
    double sum = 0;
    for (Index row = 0; row < sample.size(); ++row) {
      cumulative[as_size(row)] = sum +=
          std::exp(-kStartSteepness * sample.depth(row) / piece.training.shallow_depth);
    }
    filled += piece.share * static_cast<double>(count);
    shallow_counts.resize(as_size(std::min<Index>(count, std::lround(filled))),
                          sample.count_within(piece.training.shallow_depth));
    while (homes.size() < shallow_counts.size()) {
      starts.row(as_index(homes.size())) = sample.points.row(as_index(random.pick(cumulative)));
      homes.push_back(&piece.training);
    }
  }
  Walkers walkers = place(mixture, std::move(starts));

  const double longest = kBestStep / std::sqrt(static_cast<double>(frame.dimension()));
  const auto step = [&](Index row, double* to) {
    const Table& points = homes[as_size(row)]->sample.points;
    const std::size_t shallow = as_size(shallow_counts[as_size(row)]);
    const double* one = &points(as_index(random.below(shallow)), 0);
    const double* other = &points(as_index(random.below(shallow)), 0);
    const double length = longest * std::exp(-kLogStepRange * random.uniform());
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      const double gap = one[axis] - other[axis];
      to[axis] = length * (frame.periodic(axis) ? std::remainder(gap, frame.sides()[axis]) : gap);
    }
  };
  const auto accepts = [&](Index row, double log) {
    // While the shallow points reach deeper than the mass, the peak has not been climbed.
    const TrainingSet& home = *homes[as_size(row)];
    const double excess = home.shallow_depth / home.sample.mass_depth;
    const double envelope =
        home.sample.top() + kWalkerHeadroom + home.shallow_depth - home.sample.mass_depth;
    const double rise = std::min(log, envelope) - std::min(walkers.logs[row], envelope);
    return rise > temperature * std::pow(excess, kHeating) * std::log(1 - random.uniform());
  };
  for (int round = 0; round < sweeps_for(frame); ++round) {
    sweep(mixture, walkers, count, step, accepts);
  }
  return walkers;
}

Walkers draw_explorers(const ExpertMixture& mixture, Index count, Random& random) {
  const Frame& frame = mixture.frame();
  Table starts(count, as_index(frame.dimension()));
  frame.draw(random, as_size(count), starts.data());
  Walkers explorers = place(mixture, std::move(starts));
  const auto step = [&](Index /*row*/, double* to) {
    const double length = kExplorerStep * std::exp(-kLogStepRange * random.uniform());
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      to[axis] = length * frame.sides()[axis] * (2 * random.uniform() - 1);
    }
  };
  for (int round = 0; round < sweeps_for(frame); ++round) {
    sweep(mixture, explorers, count / 2, step,
          [&](Index row, double log) { return log > explorers.logs[row]; });
  }
  return explorers;
}

Walkers draw_followers(const ExpertMixture& mixture, Index count, Random& random) {
  const LogValues& data = mixture.censored().finite;
  const NeighbourGraph leads =
      neighbour_graph(data.points, data.count_within(kLeadDepth * data.mass_depth), 2);
  std::vector<std::pair<double, Index>> gaps;  // Negated, so that the widest comes first.
  gaps.reserve(leads.size());
  for (std::size_t row = 0; row < leads.size(); ++row) {
    gaps.emplace_back(-std::sqrt(leads[row].back().squared_distance), as_index(row));
  }
  std::sort(gaps.begin(), gaps.end());
  const auto lead = [&](Index row) { return gaps[as_size(row / kFollowersPerLead) % gaps.size()]; };
  Table starts(count, data.dimension());
  for (Index row = 0; row < count; ++row) {
    starts.row(row) = data.points.row(lead(row).second);
  }
  Walkers followers = place(mixture, std::move(starts));
  const auto step = [&](Index row, double* to) {
    auto offset = Vector::Map(to, data.dimension());
    offset = Vector::NullaryExpr(offset.size(), [&] { return random.normal(); });
    offset *= kFollowerReach * lead(row).first / offset.norm();
  };
  sweep(mixture, followers, count, step, [](Index /*row*/, double /*log*/) { return true; });
  return followers;
}

double border_error(const Walkers& walkers) {
  return walkers.chances.array().min(1 - walkers.chances.array()).mean();
}

bool is_witnessed(const ExpertMixture& mixture, const Walkers& walkers) {
  const LogValues& data = mixture.censored().finite;
  Vector logs = walkers.logs;
  std::sort(logs.begin(), logs.end());
  const double fringe = logs[static_cast<Index>(kFringe * static_cast<double>(logs.size()))];
  return data.count_within(data.top() - fringe + kWitnessSlack) >=
         data.dimension() + kSpareWitnesses;
}

Vector capped_errors(const Vector& deviations) {
  return (kMeanOverDeviation * deviations).cwiseMin(1);
}

double mean_error(const ExpertMixture& mixture, const Walkers& walkers, const Vector& deviations) {
  double resolved = 0;
  for (const ExpertMixture::Piece& piece : mixture.pieces()) {
    const bool is_exact =
        piece.training.quadratic.is_full() && piece.peak.held_out_error() < kExactEnough;
    resolved += piece.training.is_resolved || is_exact ? piece.share : 0;
  }
  if (resolved < 0.5 || !is_witnessed(mixture, walkers)) {
    return 1;
  }
  return std::min(capped_errors(deviations).mean() + border_error(walkers), 1.0);
}

}  // namespace annr::detail
