#include "models/patches/metric.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "kernels/fitting.h"
#include "models/patches/stretch.h"
#include "numeric/ablation.h"

namespace annr::detail::local {
namespace {

// Enough for a polynomial of degree 7 in 2-D and 2 in 10-D; the cost grows with the cube.
constexpr std::size_t kCloudBase = 8;
constexpr std::size_t kCloudPerAxis = 16;
constexpr std::size_t kLargestCloud = 160;

// These bound the cost of a round. Smaller clouds rank the stretches alike.
constexpr Index kMostRows = 30000;
constexpr Index kAnchors = 128;
constexpr double kCloudShare = 0.6;

// Gradients get more exact with each round, and so may shrink a direction further.
constexpr int kRounds = 5;
constexpr double kFirstFloor = 0.1;
constexpr double kFloorStep = 0.4;

// A smaller gain is within the scatter of so few anchors.
constexpr double kLeastGain = 0.95;

// No stretch has been seen to close a wider gap than this where the global model was good.
constexpr double kHopeless = 10;

// A few anchors are enough to show a gap three times as wide as that.
constexpr Index kFewAnchors = 16;
constexpr double kOutclassed = 3 * kHopeless;

// On smooth functions with known noise, the lower third of the patches' estimates is this much too
// low. Noise below the second share of a typical residual is better left unmodelled.
constexpr double kNoiseBias = 1.15;
constexpr double kNegligibleNoise = 0.4;

// What the spline around one anchor shows.
struct Finding {
  Matrix moment;  // Empty where the function is constant.
  double miss = 0;
  double flatness = 0;
  double noise = 0;
};

Finding examine(const Cloud& all, const Metric& metric) {
  const Cloud cloud = all.where([&](Index row) { return !all.members[as_size(row)].redundant; });
  if (cloud.values.minCoeff() == cloud.values.maxCoeff()) {
    return {};
  }
  const SplineFit fit = fit_spline(cloud, {}, metric.flatness, metric.noise);
  Matrix moment = fit.spline.gradient_moment(cloud.points, 1 + cloud.size() / 3, false);
  if (metric.stretch.size() > 0) {
    moment =
        metric.stretch.lazyProduct(moment).eval().lazyProduct(metric.stretch.transpose()).eval();
  }
  if (moment.trace() > 0) {
    moment /= std::sqrt(moment.trace()) *
              cloud.radius;  // Steep places count for more, but not by the square.
  }
  return {moment, std::abs(fit.held_out.back().residual), fit.spline.flatness, fit.noise};
}

struct MetricTrial {
  Metric metric;
  Matrix moment;
  double score = 0;
  double noise = 0;
  double median_miss = 0;
};

MetricTrial summarise(const std::vector<Finding>& findings, const Metric& metric, Index dimension) {
  MetricTrial trial{metric, Matrix::Zero(dimension, dimension)};
  std::vector<double> flatnesses;
  std::vector<double> variances;
  std::vector<double> sizes;
  double misses = 0;
  double roots = 0;
  for (const Finding& finding : findings) {
    variances.push_back(finding.noise * finding.noise);
    sizes.push_back(finding.miss);
    if (finding.moment.size() > 0) {
      trial.moment += finding.moment;
      misses += finding.miss;
      roots += std::sqrt(finding.miss);
      flatnesses.push_back(finding.flatness);
    }
  }
  trial.score = std::sqrt(misses) * roots;  // Less at the mercy of one anchor than a plain sum.
  trial.metric.error = misses / static_cast<double>(findings.size());
  if (!flatnesses.empty()) {
    std::sort(flatnesses.begin(), flatnesses.end());
    trial.metric.flatness = flatnesses[flatnesses.size() / 2];
  }
  // Jumps and peaks pass for noise, and may draw more than half of the samples.
  std::sort(variances.begin(), variances.end());
  trial.noise = std::sqrt(variances[variances.size() / 3]) * kNoiseBias;
  std::sort(sizes.begin(), sizes.end());
  trial.median_miss = sizes[sizes.size() / 2];
  return trial;
}

}  // namespace

std::size_t cloud_size(std::size_t dimension) {
  return std::min(kCloudBase + kCloudPerAxis * dimension, kLargestCloud);
}

Metric learn_metric(const Rows& rows, std::size_t count, const Noise& noise, double most_noise,
                    double error_to_beat, const Workers& workers) {
  const std::vector<Index> spread =
      spread_rows(as_index(count), std::min(as_index(count), kMostRows));
  const std::vector<PointId> members(spread.begin(), spread.end());
  const Index size = as_index(members.size());
  const auto neighbours =
      static_cast<std::size_t>(kCloudShare * static_cast<double>(cloud_size(rows.dimension)));
  const auto attempt = [&](const Metric& metric, Index most_anchors = kAnchors) {
    const std::vector<Index> anchors = spread_rows(size, std::min(size, most_anchors));
    Space space(rows, metric.stretch);
    space.add(members);
    std::vector<Finding> findings(anchors.size());
    workers.for_each(anchors.size(), 0.02 * static_cast<double>(neighbours * neighbours),
                     [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                       for (std::size_t i = begin; i < end; ++i) {
                         const Cloud cloud =
                             space.cloud(static_cast<PointId>(anchors[i]), neighbours);
                         findings[i] = examine(noise.present ? cloud : space.graded(cloud), metric);
                       }
                     });
    return summarise(findings, metric, as_index(rows.dimension));
  };

  if (!noise.present && size > kAnchors && error_to_beat < HUGE_VAL) {
    Metric glance = attempt({{}, 1, noise}, kFewAnchors).metric;
    glance.is_outclassed = glance.error > kOutclassed * error_to_beat;
    if (glance.is_outclassed) {
      return glance;
    }
  }
  MetricTrial best = attempt({{}, 1, noise});
  const bool stretches = rows.dimension > 1 && count > 2 * rows.dimension && uses(Part::Metric) &&
                         best.metric.error < kHopeless * error_to_beat;
  double floor = kFirstFloor;
  for (int round = 0; stretches && round < kRounds && best.score > 0; ++round) {
    MetricTrial next = attempt({stretch_for(best.moment, floor), best.metric.flatness, noise});
    if (!(next.score < kLeastGain * best.score)) {
      break;
    }
    best = std::move(next);
    floor *= kFloorStep;
  }
  if (noise.present && noise.deviation == 0) {
    best.metric.noise.deviation = std::min(best.noise, most_noise);
    if (!(best.metric.noise.deviation > kNegligibleNoise * best.median_miss)) {
      return learn_metric(rows, count, {}, most_noise, error_to_beat, workers);
    }
  }
  return best.metric;
}

}  // namespace annr::detail::local
