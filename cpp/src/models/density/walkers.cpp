#include "models/density/walkers.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "kernels/fitting.h"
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

// A peak with a heavy tail may be narrower than its cloud by the digits that there are.
constexpr double kMostShortening = 25;

// A prediction so far above the best known value may be true, but should not draw every walker.
constexpr double kWalkerHeadroom = 2;

// The walkers have settled when a round of sweeps does not raise their mean by so many of its
// standard errors. The rounds suffice to cool from a depth of 10^20 in 20 dimensions.
constexpr double kSignificantRise = 2;
constexpr int kLeastRounds = 4;
constexpr int kMaxRounds = 200;

// So many walkers tell the fit's typical deviation.
constexpr Index kDeviationWalkers = 16;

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
    // A known point is inside, even where the border is blurred.
    walkers.chances[row] = std::max(mixture.chance(&walkers.places(row, 0)), 0.5);
  }
  return walkers;
}

Table starts_in(const TrainingSet& home, Index count, Random& random) {
  const LogValues& sample = home.sample;
  std::vector<double> cumulative(as_size(sample.size()));
  double sum = 0;
  for (Index row = 0; row < sample.size(); ++row) {
    cumulative[as_size(row)] = sum +=
        std::exp(-kStartSteepness * sample.depth(row) / home.shallow_depth);
  }
  Table starts(count, sample.dimension());
  for (Index row = 0; row < count; ++row) {
    starts.row(row) = sample.points.row(as_index(random.pick(cumulative)));
  }
  return starts;
}

// The walkers that start at one expert's points.
class WalkerEnsemble {
 public:
  WalkerEnsemble(const ExpertMixture& mixture, const ExpertMixture::Expert& expert, Index count,
                 double least_chance, Random& random)
      : mixture_(mixture),
        home_(expert.training),
        shallow_count_(home_.sample.count_within(home_.shallow_depth)),
        least_chance_(least_chance),
        random_(random),
        highest_(expert.is_exact ? HUGE_VAL
                                 : home_.sample.top() + kWalkerHeadroom + home_.shallow_depth -
                                       home_.sample.mass_depth),
        walkers_(place(mixture, starts_in(home_, count, random))) {}

  Walkers settle(double final_temperature) && {
    const int sweeps =
        (kSweeps + kSweepsPerAxis * static_cast<int>(walkers_.places.cols())) / kLeastRounds;
    double temperature = final_temperature * home_.shallow_depth / home_.sample.mass_depth;
    for (int round = 0; round < kMaxRounds; ++round) {
      const double before = heights().mean();
      const Table starts = walkers_.places;
      for (int turn = 0; turn < sweeps; ++turn) {
        sweep(temperature);
      }
      const Index moved = (walkers_.places.array() != starts.array()).rowwise().any().count();
      const bool is_stuck = 2 * moved < starts.rows() && shortening_ < kMostShortening;
      shortening_ += is_stuck ? kLogStepRange / 2 : 0;
      const Vector after = heights();
      const double spread = std::sqrt((after.array() - after.mean()).square().mean());
      const double coldest = temperature > final_temperature
                                 ? std::max(final_temperature, typical_deviation())
                                 : temperature;
      if (coldest < temperature) {
        const double next = std::max(coldest, 1 / (1 / temperature + 1 / spread));
        resample((after.array() - after.maxCoeff()) * (1 / next - 1 / temperature));
        temperature = next;
      } else if (!is_stuck && round + 1 >= kLeastRounds &&
                 !(after.mean() - before >
                   kSignificantRise * spread / std::sqrt(static_cast<double>(after.size())))) {
        break;
      }
    }
    return std::move(walkers_);
  }

 private:
  Vector heights() const { return walkers_.logs.cwiseMin(highest_); }

  double typical_deviation() const {
    const Index count = walkers_.logs.size();
    Vector deviations = mixture_.deviations(
        select(walkers_.places, spread_rows(count, std::min(count, kDeviationWalkers))));
    std::sort(deviations.begin(), deviations.end());
    return deviations[deviations.size() / 2];
  }

  // It has the size of the known cloud, or half of the time that of the walkers'.
  void draw_step(double* step) {
    const Frame& frame = mixture_.frame();
    const bool own = random_.below(2) > 0;
    const Table& cloud = own ? walkers_.places : home_.sample.points;
    const std::size_t size = as_size(own ? cloud.rows() : shallow_count_);
    const double* one = &cloud(as_index(random_.below(size)), 0);
    const double* other = &cloud(as_index(random_.below(size)), 0);
    const double length = kBestStep / std::sqrt(static_cast<double>(frame.dimension())) *
                          std::exp(-(kLogStepRange + shortening_) * random_.uniform());
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      const double gap = one[axis] - other[axis];
      step[axis] = length * (frame.periodic(axis) ? std::remainder(gap, frame.sides()[axis]) : gap);
    }
  }

  // Offers each walker a step, by Metropolis's rule.
  void sweep(double temperature) {
    const Index count = walkers_.logs.size();
    Walkers moved = walkers_;
    for (Index row = 0; row < count; ++row) {
      Coordinates to;
      draw_step(to.data());
      auto target = Vector::Map(to.data(), moved.places.cols());
      target += moved.places.row(row);
      if (!within_walls(mixture_.frame(), &moved.places(row, 0), to.data())) {
        continue;
      }
      const double log = mixture_.log_density(to.data());
      const double rise = std::min(log, highest_) - std::min(moved.logs[row], highest_);
      const bool accepts = rise > temperature * std::log(1 - random_.uniform());
      if (const double chance = accepts ? mixture_.chance(to.data()) : 0; chance >= least_chance_) {
        moved.places.row(row) = target;
        moved.logs[row] = log;
        moved.chances[row] = chance;
      }
    }
    Eigen::Array<bool, Eigen::Dynamic, 1> allowed(count);
    mixture_.frame().allowed(moved.places.data(), as_size(count), allowed.data());
    for (Index row = 0; row < count; ++row) {
      if (allowed[row]) {
        walkers_.places.row(row) = moved.places.row(row);
        walkers_.logs[row] = moved.logs[row];
        walkers_.chances[row] = moved.chances[row];
      }
    }
  }

  // Systematic resampling.
  void resample(const Vector& log_weights) {
    const Vector weights = log_weights.array().exp();
    const double stride = weights.mean();
    std::vector<Index> rows;
    Index row = 0;
    double left = weights[0] - stride * random_.uniform();
    while (as_index(rows.size()) < weights.size()) {
      while (left < 0 && row + 1 < weights.size()) {
        left += weights[++row];
      }
      rows.push_back(row);
      left -= stride;
    }
    walkers_ = walkers_.select(rows);
  }

  const ExpertMixture& mixture_;
  const TrainingSet& home_;
  Index shallow_count_;
  double least_chance_;
  Random& random_;
  double highest_;  // No prediction counts as more.
  Walkers walkers_;
  double shortening_ = 0;  // Widens the range of the steps' logarithms while most are refused.
};

}  // namespace

Walkers Walkers::select(const std::vector<Index>& rows) const {
  Walkers part{detail::select(places, rows), Vector(rows.size()), Vector(rows.size())};
  for (std::size_t i = 0; i < rows.size(); ++i) {
    part.logs[as_index(i)] = logs[rows[i]];
    part.chances[as_index(i)] = chances[rows[i]];
  }
  return part;
}

void Walkers::append(const Walkers& more) {
  const Index added = more.logs.size();
  const Index count = logs.size() + added;
  places.conservativeResize(count, more.places.cols());
  logs.conservativeResize(count);
  chances.conservativeResize(count);
  places.bottomRows(added) = more.places;
  logs.tail(added) = more.logs;
  chances.tail(added) = more.chances;
}

Walkers draw_walkers(const ExpertMixture& mixture, Index count, double temperature,
                     double least_chance, Random& random) {
  Walkers all;
  all.temperature = temperature;
  double filled = 0;
  for (const ExpertMixture::Expert& expert : mixture.experts()) {
    filled += expert.share * static_cast<double>(count);
    if (const Index own = std::min<Index>(count, std::lround(filled)) - all.logs.size(); own > 0) {
      all.append(WalkerEnsemble(mixture, expert, own, least_chance, random).settle(temperature));
    }
  }
  return all;
}

}  // namespace annr::detail
