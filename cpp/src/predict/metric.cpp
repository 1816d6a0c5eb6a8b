#include "predict/metric.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>
#include <vector>

#include "base/dimension.h"
#include "base/random.h"
#include "predict/metric_space.h"
#include "predict/spline.h"
#include "predict/stretch.h"

namespace annr::detail {
namespace {

constexpr Index kMostPoints = 30000;
constexpr std::size_t kAnchors = 160;
constexpr double kHighShare = 0.03;
constexpr int kRounds = 5;
constexpr double kLeastGain = 0.95;
constexpr double kFirstFloor = 0.1;
constexpr double kFloorStep = 0.4;
constexpr double kCloudShare = 0.6;

// The rows to learn from. They change only when the count has grown by a sixteenth or more.
std::vector<Index> training_rows(const Table& values) {
  Index grain = 1;
  while (values.rows() / grain >= 32) {
    grain *= 2;
  }
  const Index count = values.rows() / grain * grain;
  Random random(0);
  std::vector<Index> rows;
  for (Index row = 0; row < count; ++row) {
    if (random.uniform() * static_cast<double>(count) < kMostPoints &&
        std::isfinite(values(row, 0))) {
      rows.push_back(row);
    }
  }
  return rows;
}

Table select(const Table& table, const std::vector<Index>& rows) {
  Table result(static_cast<Index>(rows.size()), table.cols());
  for (Index row = 0; row < result.rows(); ++row) {
    result.row(row) = table.row(rows[static_cast<std::size_t>(row)]);
  }
  return result;
}

std::uint64_t hash(const Table& values) {
  std::uint64_t result = 1;
  for (Index i = 0; i < values.size(); ++i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, values.data() + i, sizeof bits);
    result = mix(result + 1) ^ bits;
  }
  return result;
}

// Half stand for the volume of the domain, and half for the samples.
std::vector<PointId> spread_anchors(const MetricSpace& space, Index count, const Frame& frame) {
  Random random(1);
  std::vector<PointId> anchors(kAnchors);
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    if (i % 2 == 0) {
      anchors[i] = static_cast<PointId>(random.below(static_cast<std::size_t>(count)));
    } else {
      Coordinates point;
      double square = 0;
      frame.draw(random, point.data());
      space.nearest(point.data(), 1, &anchors[i], &square);
    }
  }
  std::sort(anchors.begin(), anchors.end());
  anchors.erase(std::unique(anchors.begin(), anchors.end()), anchors.end());
  return anchors;
}

// A density matters only near its top.
std::vector<PointId> high_anchors(const Table& values) {
  std::vector<PointId> ranked(static_cast<std::size_t>(values.rows()));
  std::iota(ranked.begin(), ranked.end(), PointId{0});
  std::stable_sort(ranked.begin(), ranked.end(),
                   [&](PointId a, PointId b) { return values(a, 0) > values(b, 0); });
  const auto step = static_cast<std::size_t>(
      std::max(1.0, kHighShare * static_cast<double>(ranked.size()) / kAnchors));
  std::vector<PointId> anchors;
  for (std::size_t rank = 0; rank < ranked.size() && anchors.size() < kAnchors; rank += step) {
    anchors.push_back(ranked[rank]);
  }
  return anchors;
}

// What the spline around one anchor shows.
struct Finding {
  Matrix moment;  // Empty where the function is constant.
  double miss = 0;
  double flatness = 0;
};

Finding examine(const Cloud& cloud, const Metric& metric) {
  if (cloud.values.colwise().minCoeff() == cloud.values.colwise().maxCoeff()) {
    return {};
  }
  const SplineFit fit = fit_spline(cloud, {}, metric.flatness);
  Matrix moment = Matrix::Zero(cloud.dimension(), cloud.dimension());
  for (const Matrix& local : gradients(fit.spline, cloud.points, 1 + cloud.size() / 3)) {
    const Matrix slopes = product(local, metric.stretch.transpose()) / cloud.radius;
    moment += product(slopes.transpose(), slopes);
  }
  if (moment.trace() > 0) {
    moment /= std::sqrt(moment.trace());  // Steep places count for more, but not by the square.
  }
  return {moment, fit.misses[fit.misses.size() - 1], fit.spline.flatness};
}

struct Trial {
  Metric metric;
  Matrix moment;
  double error = 0;
};

Trial summarise(const std::vector<Finding>& findings, const Metric& metric) {
  Trial trial{metric, Matrix::Zero(metric.stretch.rows(), metric.stretch.rows())};
  std::vector<double> flatnesses;
  double misses = 0;
  double roots = 0;
  for (const Finding& finding : findings) {
    if (finding.moment.size() > 0) {
      trial.moment += finding.moment;
      misses += finding.miss;
      roots += std::sqrt(finding.miss);
      flatnesses.push_back(finding.flatness);
    }
  }
  trial.error = std::sqrt(misses) * roots;  // Less at the mercy of one anchor than a plain sum.
  if (!flatnesses.empty()) {
    std::sort(flatnesses.begin(), flatnesses.end());
    trial.metric.flatness = flatnesses[flatnesses.size() / 2];
  }
  return trial;
}

}  // namespace

Metric learn_metric(const Table& all_points, const Table& all_values, bool log,
                    std::size_t cloud_size, const Frame& frame, const Workers& workers,
                    const Metric& earlier) {
  const std::vector<Index> rows = training_rows(all_values);
  const Table points = select(all_points, rows);
  const Table values = select(all_values, rows);
  Metric plain{Matrix::Identity(points.cols(), points.cols()), 1, hash(values)};
  if (earlier.stretch.size() > 0 && earlier.source == plain.source) {
    return earlier;
  }
  if (points.cols() == 1 || points.rows() <= 2 * points.cols()) {
    return plain;
  }

  const auto size = static_cast<std::size_t>(kCloudShare * static_cast<double>(cloud_size));
  std::vector<PointId> anchors;
  const auto attempt = [&](const Metric& metric) {
    const MetricSpace space(points, metric.stretch);
    if (anchors.empty()) {
      anchors = log ? high_anchors(values) : spread_anchors(space, points.rows(), frame);
    }
    std::vector<Finding> findings(anchors.size());
    workers.for_each(anchors.size(), 0.05 * static_cast<double>(size * size),
                     [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                       for (std::size_t i = begin; i < end; ++i) {
                         findings[i] = examine(space.cloud(anchors[i], size, values), metric);
                       }
                     });
    return summarise(findings, metric);
  };

  Trial best = attempt(plain);
  double floor = kFirstFloor;
  for (int round = 0; round < kRounds && best.error > 0; ++round) {
    Trial next = attempt({stretch_for(best.moment, floor), best.metric.flatness, plain.source});
    if (!(next.error < kLeastGain * best.error)) {
      break;
    }
    best = std::move(next);
    floor *= kFloorStep;
  }
  return best.metric;
}

}  // namespace annr::detail
