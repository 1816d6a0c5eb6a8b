#include "models/smooth/gap_model.h"

#include <algorithm>
#include <cmath>

#include "kernels/fitting.h"

namespace annr::detail {
namespace {

// More rows narrow the error bars of sweeps, and let the fit be fooled by a grid as the first was.
constexpr std::size_t kSeparateRows = 80;

// Set on the honesty benchmark, between its coverage and its interval score.
constexpr double kScepticScale = 1.1;
constexpr double kErrorPerDeviation = 1 / 1.5;

constexpr Index kPointsPerTask = 96;

// Each is the farthest from those before it. The extreme values come first, so that there is a
// difference to fit.
Observations separated(const local::Rows& rows, Index count) {
  const auto points = Table::Map(rows.points.data(), count, as_index(rows.dimension));
  const auto [lowest, highest] =
      std::minmax_element(rows.values.begin(), rows.values.begin() + count);
  std::vector<Index> chosen{lowest - rows.values.begin(), highest - rows.values.begin()};
  Vector squares = Vector::Constant(count, HUGE_VAL);
  for (std::size_t i = 0; i < chosen.size() && chosen.size() < kSeparateRows; ++i) {
    squares = squares.cwiseMin((points.rowwise() - points.row(chosen[i])).rowwise().squaredNorm());
    if (Index farthest = 0; i > 0 && squares.maxCoeff(&farthest) > 0) {
      chosen.push_back(farthest);
    }
  }
  return {points(chosen, Eigen::seqN(0, points.cols())),
          Vector::Map(rows.values.data(), count)(chosen),
          Vector::Map(rows.noise_shares.data(), count)(chosen),
          {}};
}

Assumptions sceptical(Assumptions assumptions) {
  assumptions.sceptical = true;
  assumptions.warps = assumptions.transforms = false;
  return assumptions;
}

}  // namespace

GapModel::GapModel(const local::Rows& rows, std::size_t size, const Assumptions& assumptions,
                   const Workers& workers)
    : gaps_(rows, size, assumptions),
      sceptic_(
          fit_gaussian_process(separated(rows, as_index(size)), sceptical(assumptions), workers)) {
  const auto values = Vector::Map(rows.values.data(), as_index(size)).array();
  spread_ = std::sqrt((values - values.mean()).square().mean());
  // Values that cannot be predicted from each other show no slope that could carry f far from them.
  sceptic_.hold_out();
  const Vector& known = sceptic_.observations().values;
  double misses = 0;
  for (Index row = 0; row < known.size(); ++row) {
    misses += std::abs(known[row] - sceptic_.held_out(row)) / static_cast<double>(known.size());
  }
  most_doubt_ = (known.maxCoeff() - known.minCoeff()) * std::max(1.0, spread_ / misses);
}

double GapModel::distance_of(const GaussianProcess& other, const Table& probes) const {
  const Posterior posterior = sceptic_.posterior(probes);
  const Vector means = sceptic_.rough_means(posterior);
  double distance = 0;
  double deviation = 0;
  for (Index row = 0; row < probes.rows(); ++row) {
    distance += std::abs(other.mean(&probes(row, 0)) - means[row]);
    deviation += std::sqrt(posterior.variances[row]);
  }
  return distance / deviation;
}

void GapModel::widen(const Table& points, int exponent, const Workers& workers,
                     std::vector<Assessment>& assessments) const {
  const Table& separate = sceptic_.observations().points;
  const auto widen_some = [&](Index first, Index count) {
    const Posterior posterior = sceptic_.posterior(points.middleRows(first, count));
    const Vector means = sceptic_.rough_means(posterior);
    for (Index i = 0; i < count; ++i) {
      const double* point = &points(first + i, 0);
      const double depth = std::max(gaps_.depth<double>(point), gaps_.depth_between_levels(point));
      // The prediction has rows nearer to the point than the second process has.
      const double distance = std::sqrt(
          (separate.rowwise() - points.row(first + i)).rowwise().squaredNorm().minCoeff());
      const double nearness = distance > 0 ? std::min(gaps_.clearance(point) / distance, 1.0) : 0;
      Assessment& own = assessments[as_size(first + i)];
      const double doubt =
          std::hypot(kScepticScale * std::ldexp(std::sqrt(posterior.variances[i]), exponent),
                     std::ldexp(means[i], exponent) - own.value);
      const double deviation = std::hypot(
          depth > 0 ? depth * nearness * std::min(doubt, std::ldexp(most_doubt_, exponent)) : 0,
          std::ldexp(spread_, exponent) * gaps_.blind_share(point));
      own.deviation = std::hypot(own.deviation, deviation);
      own.error = std::hypot(own.error, kErrorPerDeviation * deviation);
    }
  };
  workers.for_each(as_size((points.rows() + kPointsPerTask - 1) / kPointsPerTask),
                   10 * kPointsPerTask,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (Index task = as_index(begin); task < as_index(end); ++task) {
                       const Index first = task * kPointsPerTask;
                       widen_some(first, std::min(kPointsPerTask, points.rows() - first));
                     }
                   });
}

}  // namespace annr::detail
