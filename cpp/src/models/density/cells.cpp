#include "models/density/cells.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "kernels/fitting.h"
#include "kernels/loops.h"
#include "models/density/quadratic.h"
#include "models/density/training_set.h"
#include "numeric/decompositions.h"
#include "numeric/power.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

using Ellipsoid = Cells::Ellipsoid;
using Sides = std::array<std::vector<Index>, 2>;
using Mapped = std::array<double, kMaxKernelAxes>;

// Enough to shape the largest number of cells.
constexpr Index kMaxPoints = 4000;

// A cell has this many times the points that its quadratic needs.
constexpr double kLeastFill = 1.5;

// A cell is halved if that gains this much log-likelihood for each point, which is twice the gain
// of halving an evenly filled rod; or if it stands for more points than one fit should take.
constexpr double kLeastGain = 0.15;
constexpr double kFullCell = 500;

// Expectation-maximisation finds side-by-side ridges from about one start in three. A few steps on
// a few points tell which start is best.
constexpr int kStarts = 10;
constexpr Index kTrialPoints = 400;
constexpr int kSteps = 10;

// A part whose points are sparser than the median part's by this logarithm is a background.
constexpr double kBackgroundLog = 2;

// In the chart's units. It keeps a cell within one value of an integer axis from being flat.
constexpr double kLeastVariance = 1e-8;

// A cell has a say where its chance is above the first, which is below 1 / kMaxCount so that some
// cell always has. It knows the points down to the second.
constexpr double kSayChance = 0.04;
constexpr double kMemberChance = 0.005;

// Cells are shaped by the points down to this share of the mass depth. The deeper ones lie between
// the ridges too, and would gather in one cell that spans them all.
constexpr double kShapingDepth = 0.6;

Index shaping_count(const LogValues& data) {
  return data.count_within(kShapingDepth * data.mass_depth);
}

Table shallow_points(const LogValues& data) {
  const Index count = shaping_count(data);
  return select(data.points, spread_rows(count, std::min(count, kMaxPoints)));
}

Ellipsoid fit_ellipsoid(const Table& points, const Vector& weights) {
  const double total = weights.sum();
  const Vector centre = points.transpose().lazyProduct(weights) / total;
  const Matrix offsets =
      (weights / total).cwiseSqrt().asDiagonal() * (points.rowwise() - centre.transpose());
  Matrix covariance = offsets.transpose().lazyProduct(offsets);
  covariance.diagonal().array() += kLeastVariance;
  const Table whitening = inverse_factor(std::move(covariance));
  return {centre, whitening, std::log(total) + whitening.diagonal().array().log().sum()};
}

// A Gaussian mixture, with the chance of each of its parts at each of its points.
struct Mixture {
  std::vector<Ellipsoid> parts;
  Matrix chances;
  double log_likelihood = 0;  // For each point.

  void expect(const Table& points) {
    chances.resize(points.rows(), as_index(parts.size()));
    for (Index part = 0; part < chances.cols(); ++part) {
      for (Index row = 0; row < points.rows(); ++row) {
        chances(row, part) = parts[as_size(part)].log_density(&points(row, 0));
      }
    }
    const Vector tops = chances.rowwise().maxCoeff();
    chances = (chances.colwise() - tops).cwiseMax(-kNoChance).array().exp();
    const Vector sums = chances.rowwise().sum();
    chances = sums.cwiseInverse().asDiagonal() * chances;
    log_likelihood = (tops.array() + sums.array().log()).mean();
  }

  // Stops before a part has fewer than `least` points.
  void improve(const Table& points, int steps, double least) {
    for (; steps > 0 && smallest() >= least; --steps) {
      parts.clear();
      for (Index part = 0; part < chances.cols(); ++part) {
        parts.push_back(fit_ellipsoid(points, chances.col(part)));
      }
      expect(points);
    }
  }

  double smallest() const { return chances.colwise().sum().minCoeff(); }

  static constexpr double kNoChance = 50;  // Keeps the chances clear of slow subnormal numbers.
};

// The best of a few cuts across the points, or none that leaves `least` on either side.
std::optional<Mixture> halve(const Table& points, const Ellipsoid& whole, double least,
                             Random& random) {
  const Table trial =
      select(points, spread_rows(points.rows(), std::min(points.rows(), kTrialPoints)));
  const double trial_least =
      std::max(least * static_cast<double>(trial.rows()) / static_cast<double>(points.rows()),
               2 * static_cast<double>(points.cols()));
  std::optional<Mixture> best;
  for (int start = 0; start < kStarts; ++start) {
    const Vector direction = Vector::NullaryExpr(points.cols(), [&] { return random.normal(); });
    const Vector normal =
        start % 2 == 0 ? Vector(whole.whitening.transpose().lazyProduct(direction)) : direction;
    Mixture pair;
    pair.chances.resize(trial.rows(), 2);
    pair.chances.col(0) =
        (trial.lazyProduct(normal).array() > whole.centre.dot(normal)).cast<double>();
    pair.chances.col(1) = 1 - pair.chances.col(0).array();
    pair.improve(trial, 2 * kSteps, trial_least);
    if (pair.smallest() >= trial_least && (!best || pair.log_likelihood > best->log_likelihood)) {
      best = std::move(pair);
    }
  }
  if (best) {
    best->expect(points);
    best->improve(points, 1, 1);
  }
  return best && best->smallest() >= least ? best : std::nullopt;
}

// The rows on either side of the middle of the points' longest direction.
Sides cut_across(const Table& points, const Ellipsoid& whole) {
  const Table offsets = points.rowwise() - whole.centre.transpose();
  Index farthest = 0;
  offsets.rowwise().squaredNorm().maxCoeff(&farthest);
  Vector along = offsets.lazyProduct(offsets.row(farthest).transpose());
  for (int step = 0; step < kSteps; ++step) {  // The power method.
    along = offsets.lazyProduct(Vector(offsets.transpose().lazyProduct(along)).normalized());
  }
  Sides sides;
  for (Index row = 0; row < points.rows(); ++row) {
    sides[along[row] > 0 ? 0 : 1].push_back(row);
  }
  return sides;
}

// Halves the most populous group of points first. `full` is the size of a full cell.
std::vector<Ellipsoid> cover(const Table& points, double least, double full) {
  Random random(0);
  Mixture all;
  std::vector<Table> groups{points};
  while (!groups.empty()) {
    std::stable_sort(groups.begin(), groups.end(),
                     [](const Table& a, const Table& b) { return a.rows() < b.rows(); });
    const Table group = std::move(groups.back());
    groups.pop_back();
    const auto size = static_cast<double>(group.rows());
    Mixture one{{fit_ellipsoid(group, Vector::Ones(group.rows()))}, {}};
    one.expect(group);
    const bool has_room =
        all.parts.size() + groups.size() + 2 <= Cells::kMaxCount && size >= 2 * least;
    const auto pair = has_room ? halve(group, one.parts[0], least, random) : std::nullopt;
    // Akaike's allowance for the parameters of one more part.
    const double luck = static_cast<double>(points.cols() * (points.cols() + 3)) / 2 /
                        std::min(size, static_cast<double>(kTrialPoints));
    Sides sides;
    if (pair && pair->log_likelihood - one.log_likelihood > kLeastGain + luck) {
      for (Index row = 0; row < group.rows(); ++row) {
        sides[pair->chances(row, 0) > 0.5 ? 0 : 1].push_back(row);
      }
    } else if (has_room && size > full) {
      sides = cut_across(group, one.parts[0]);
    }
    if (sides[0].empty() || sides[1].empty()) {
      all.parts.push_back(one.parts[0]);
    } else {
      groups.insert(groups.end(), {select(group, sides[0]), select(group, sides[1])});
    }
  }
  all.expect(points);
  all.improve(points, all.parts.size() > 1 ? kSteps : 0, least);
  return all.parts;
}

// Expectation-maximisation leaves the strays of all ridges to one wide part. That would own the
// gaps between the ridges, where no fit of it can be right.
std::vector<Ellipsoid> without_background(std::vector<Ellipsoid> parts) {
  std::vector<double> peaks;
  peaks.reserve(parts.size());
  for (const Ellipsoid& part : parts) {
    peaks.push_back(part.log_peak);
  }
  std::sort(peaks.begin(), peaks.end());
  const double least = peaks[(peaks.size() - 1) / 2] - kBackgroundLog;
  parts.erase(std::remove_if(parts.begin(), parts.end(),
                             [&](const Ellipsoid& part) { return part.log_peak < least; }),
              parts.end());
  return parts;
}

double say(double chance) { return power(std::max(chance - kSayChance, 0.0), 2); }

}  // namespace

double Cells::Ellipsoid::log_density(const double* mapped) const {
  double squares = 0;
  for (Index row = 0; row < centre.size(); ++row) {
    double white = 0;
    for (Index column = 0; column <= row; ++column) {
      white += whitening(row, column) * (mapped[column] - centre[column]);
    }
    squares += white * white;
  }
  return log_peak - squares / 2;
}

Cells::Cells(const Frame& frame, const LogValues& data)
    : chart_(frame, shallow_points(data), false) {
  const Table points = chart_.map(shallow_points(data));
  const double thinning =
      static_cast<double>(points.rows()) / static_cast<double>(shaping_count(data));
  const auto needed =
      static_cast<double>(Quadratic(chart_.dimension(), kMaxPoints).points_needed());
  ellipsoids_ = without_background(cover(points, kLeastFill * needed, kFullCell * thinning));
}

double Cells::log_volume(std::size_t cell) const {
  return -ellipsoids_[cell].whitening.diagonal().array().log().sum();
}

Cells::Shares Cells::chances(const double* mapped) const {
  Shares shares{};
  auto used = Eigen::ArrayXd::Map(shares.data(), as_index(count()));
  for (std::size_t cell = 0; cell < count(); ++cell) {
    shares[cell] = ellipsoids_[cell].log_density(mapped);
  }
  used = (used - used.maxCoeff()).max(-Mixture::kNoChance).exp();
  used /= used.sum();
  return shares;
}

std::vector<std::vector<Index>> Cells::members(const LogValues& data) const {
  const Table mapped = chart_.map(data.points);
  std::vector<std::vector<Index>> rows(count());
  for (Index row = 0; row < data.size(); ++row) {
    const Shares shares = chances(&mapped(row, 0));
    for (std::size_t cell = 0; cell < count(); ++cell) {
      if (shares[cell] > kMemberChance) {
        rows[cell].push_back(row);
      }
    }
  }
  return rows;
}

std::size_t Cells::cell_of(const double* point) const {
  Mapped mapped;
  chart_.map(point, mapped.data());
  const Shares shares = chances(mapped.data());
  return static_cast<std::size_t>(std::max_element(shares.begin(), shares.end()) - shares.begin());
}

Cells::Shares Cells::weights(const double* point) const {
  Mapped mapped;
  chart_.map(point, mapped.data());
  Shares shares = chances(mapped.data());
  std::transform(shares.begin(), shares.end(), shares.begin(), say);
  Vector::Map(shares.data(), kMaxCount) /= std::accumulate(shares.begin(), shares.end(), 0.0);
  return shares;
}

void Cells::add_gradient(const double* point, const Shares& constants, double* gradient) const {
  Mapped mapped;
  chart_.map(point, mapped.data());
  const Shares shares = chances(mapped.data());
  double total = 0;
  double mean = 0;
  for (std::size_t cell = 0; cell < count(); ++cell) {
    total += say(shares[cell]);
    mean += say(shares[cell]) * constants[cell];
  }
  mean /= total;
  Shares by_chance{};  // The sum's derivatives by the chances.
  for (std::size_t cell = 0; cell < count(); ++cell) {
    by_chance[cell] =
        2 * std::max(shares[cell] - kSayChance, 0.0) * (constants[cell] - mean) / total;
  }
  const double common = std::inner_product(shares.begin(), shares.end(), by_chance.begin(), 0.0);
  Mapped slopes{};
  const auto place = Vector::Map(mapped.data(), chart_.dimension());
  for (std::size_t cell = 0; cell < count(); ++cell) {
    const Ellipsoid& part = ellipsoids_[cell];
    for (Index row = 0; row < place.size(); ++row) {
      const double pull = shares[cell] * (by_chance[cell] - common) *
                          part.whitening.row(row).dot(part.centre - place);
      Vector::Map(slopes.data(), place.size()) += pull * part.whitening.row(row).transpose();
    }
  }
  chart_.pull_back(point, slopes.data(), mapped.data());
  for (std::size_t axis = 0; axis < chart_.axes(); ++axis) {
    gradient[axis] += mapped[axis];
  }
}

}  // namespace annr::detail
