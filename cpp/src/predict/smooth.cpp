#include "predict/smooth.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/dimension.h"
#include "predict/batch.h"
#include "predict/boundary.h"
#include "predict/patches.h"
#include "predict/value_scale.h"
#include "predict/weighted_mean.h"

namespace annr::detail {
namespace {

constexpr std::size_t kBlend = 6;
constexpr std::size_t kCacheBytes = std::size_t{1} << 28U;

// Up to this many outputs each get their own metric and jumps; more share them, for speed.
constexpr std::size_t kSeparateOutputs = 4;

// Predictions level off this far beyond the bounding box, as a share of its sides.
constexpr double kExtrapolation = 0.05;
constexpr double kErrorFloor = 0.1;

// The overshoot allowed to a logarithm, times the held-out residual of its patches.
constexpr double kTrust = 0.4;

// Patches are not trusted this many radii from their centres. A logarithm has more to lose.
constexpr double kVoid = 4;
constexpr double kLogVoid = 0.8;

// One patch's say in one prediction.
struct Vote {
  double weight = 0;
  double error = 0;
  double jump = 0;
  bool winding = false;
  double distance = 0;  // From the patch's centre; in radii of its cloud once that is known.
};

// Beside a jump, silences the patches that put the point on another side than the weighted median.
void settle_side(Vote* votes, const double* values, std::size_t stride) {
  double jump = 0;
  double total = 0;
  std::array<std::size_t, kBlend> order;
  for (std::size_t i = 0; i < kBlend; ++i) {
    jump = std::max(jump, votes[i].jump);
    total += votes[i].weight;
    order[i] = i;
  }
  if (jump == 0) {
    return;
  }
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return values[a * stride] < values[b * stride]; });
  std::size_t middle = 0;
  for (double sum = votes[order[0]].weight; sum < total / 2;) {
    sum += votes[order[++middle]].weight;
  }
  for (std::size_t i = 0; i < kBlend; ++i) {
    if (difference(values[i * stride], values[order[middle] * stride]) >= jump / 2) {
      votes[i].weight = 0;
    }
  }
}

// Shifts weight to the patches with small held-out residuals.
void favour_accurate(Vote* votes) {
  double total = 0;
  double errors = 0;
  for (std::size_t i = 0; i < kBlend; ++i) {
    total += votes[i].weight;
    errors += votes[i].weight * votes[i].error;
  }
  const double mean = errors / total;
  for (std::size_t i = 0; mean > 0 && i < kBlend; ++i) {
    votes[i].weight /= kErrorFloor + votes[i].error / mean;
  }
}

std::vector<ValueScale> scales_of(const Samples& samples, std::size_t first, std::size_t count) {
  std::vector<ValueScale> scales;
  scales.reserve(count);
  for (std::size_t output = first; output < first + count; ++output) {
    scales.emplace_back(samples, output);
  }
  return scales;
}

}  // namespace

// The predictor for a run of outputs that share their patches.
class Smooth::Surface {
 public:
  Surface(const Samples& samples, std::size_t first, std::size_t outputs, const Frame& frame,
          const Workers& workers, const Linear& linear, const Surface* earlier)
      : samples_(samples),
        frame_(frame),
        workers_(workers),
        linear_(linear),
        first_(first),
        outputs_(outputs),
        scales_(scales_of(samples, first, outputs)),
        patches_(Table::Map(samples.points.data(), static_cast<Index>(samples.size()),
                            static_cast<Index>(samples.dimension)),
                 encoded_values(), samples.log, frame, workers,
                 earlier ? earlier->patches_.metric() : Metric{},
                 kCacheBytes / samples.outputs * outputs) {}

  void predict(const double* points, std::size_t count, double* values) const {
    Ballots ballots{std::vector<double>(count * samples_.dimension),
                    std::vector<std::size_t>(count * kBlend), std::vector<Vote>(count * kBlend),
                    std::vector<double>(count * kBlend * outputs_)};
    const auto dimension = static_cast<double>(samples_.dimension);
    workers_.for_each(count, 0.5 * dimension * dimension,
                      [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                        for (std::size_t row = begin; row < end; ++row) {
                          choose_patches(points + row * samples_.dimension, row, ballots);
                        }
                      });
    collect_votes(ballots);
    workers_.for_each(count, 0.1 * static_cast<double>(outputs_),
                      [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                        for (std::size_t row = begin; row < end; ++row) {
                          blend(row, ballots, values + row * samples_.outputs + first_);
                        }
                      });
    bridge_voids(points, count, ballots, values);
  }

  double microseconds() const { return patches_.microseconds(); }

  void error_at(const double* point, double* errors) const {
    const MetricSpace& space = patches_.space();
    Coordinates mapped;
    space.map(point, mapped.data());
    PointId sample = 0;
    double square = 0;
    space.nearest(mapped.data(), 1, &sample, &square);
    const double cap = samples_.log ? 1 / scales_[0].span(1) : HUGE_VAL;
    const Vector doubt = patches_.doubt(*patches_.get(sample), mapped.data(), cap);
    for (std::size_t output = 0; output < outputs_; ++output) {
      errors[first_ + output] = scales_[output].span(doubt[static_cast<Index>(output)]);
    }
  }

 private:
  // All but the points have kBlend entries to a point.
  struct Ballots {
    std::vector<double> mapped_points;
    std::vector<std::size_t> centres;
    std::vector<Vote> votes;
    std::vector<double> values;
  };

  Table encoded_values() const {
    Table values(static_cast<Index>(samples_.size()), static_cast<Index>(outputs_));
    double* next = values.data();
    for (std::size_t row = 0; row < samples_.size(); ++row) {
      for (std::size_t output = 0; output < outputs_; ++output) {
        *next++ = scales_[output].encode(samples_.value(row)[first_ + output]);
      }
    }
    return values;
  }

  // Franke and Little's weights: infinite at a patch's centre, and zero where it drops out of the
  // nearest, so that the blend is continuous.
  void choose_patches(const double* point, std::size_t row, Ballots& ballots) const {
    Coordinates inside;
    for (std::size_t axis = 0; axis < samples_.dimension; ++axis) {
      const double side = frame_.sides()[axis];
      inside[axis] = std::clamp(point[axis], -kExtrapolation * side, (1 + kExtrapolation) * side);
    }
    double* mapped = &ballots.mapped_points[row * samples_.dimension];
    patches_.space().map(inside.data(), mapped);
    std::array<PointId, kBlend + 1> ids;
    std::array<double, kBlend + 1> squares;
    const std::size_t found =
        patches_.space().nearest(mapped, kBlend + 1, ids.data(), squares.data());
    const double closest = std::sqrt(squares[0]);
    for (std::size_t i = 0; i < kBlend; ++i) {
      ballots.centres[row * kBlend + i] = ids[i < found ? i : 0];
      double& weight = ballots.votes[row * kBlend + i].weight;
      ballots.votes[row * kBlend + i].distance = std::sqrt(squares[i < found ? i : 0]);
      if (i < found) {
        const double fade = found > kBlend ? 1 - std::sqrt(squares[i] / squares[kBlend]) : 1;
        weight = squares[i] > 0 ? (fade + 1e-12) * closest / std::sqrt(squares[i]) : 1;
      }
    }
  }

  // Patch by patch, so that each is fitted or unpacked once.
  void collect_votes(Ballots& ballots) const {
    const std::vector<std::size_t> order = group_by(ballots.centres);
    const auto centre_at = [&](std::size_t position) {
      return static_cast<PointId>(ballots.centres[order[position]]);
    };
    std::vector<std::size_t> starts;
    double microseconds = 0.5 * static_cast<double>(order.size());
    for (std::size_t position = 0; position < order.size(); ++position) {
      if (position == 0 || centre_at(position) != centre_at(position - 1)) {
        starts.push_back(position);
        microseconds += patches_.is_cached(centre_at(position)) ? 3 : patches_.microseconds();
      }
    }
    const std::size_t groups = starts.size();
    starts.push_back(order.size());
    const auto vote = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
      std::vector<const double*> points;
      for (std::size_t group = begin; group < end; ++group) {
        const std::size_t* entries = &order[starts[group]];
        points.resize(starts[group + 1] - starts[group]);
        for (std::size_t i = 0; i < points.size(); ++i) {
          points[i] = &ballots.mapped_points[entries[i] / kBlend * samples_.dimension];
        }
        const std::shared_ptr<const Patch> patch = patches_.get(centre_at(starts[group]));
        const Table values = patches_.evaluate(*patch, points);
        for (std::size_t i = 0; i < points.size(); ++i) {
          std::copy_n(values.data() + i * outputs_, outputs_,
                      &ballots.values[entries[i] * outputs_]);
          ballots.votes[entries[i]].error = patch->piece.error;
          ballots.votes[entries[i]].jump = patch->piece.jump;
          ballots.votes[entries[i]].winding = patch->piece.below && is_winding(patch->piece.spline);
          ballots.votes[entries[i]].distance /= patch->radius;
        }
      }
    };
    workers_.for_each(groups, microseconds / static_cast<double>(groups), vote);
  }

  // A logarithm that overshoots invents mass without bound. So it may pass the nearest samples
  // only as far as its patches are accurate.
  double ceiling(const Vote* votes, const std::size_t* centres) const {
    double highest = -HUGE_VAL;
    WeightedMean error;
    for (std::size_t i = 0; i < kBlend; ++i) {
      highest = std::max(highest, samples_.value(centres[i])[first_]);
      error.add(votes[i].weight, votes[i].error);
    }
    const double nat = 1 / scales_[0].span(1);
    return scales_[0].encode(highest) + kTrust * nat * nat / (error.value() + 1e-12);
  }

  void blend(std::size_t row, Ballots& ballots, double* value) const {
    Vote* votes = &ballots.votes[row * kBlend];
    const double* values = &ballots.values[row * kBlend * outputs_];
    favour_accurate(votes);
    settle_side(votes, values, outputs_);
    const double highest = samples_.log ? ceiling(votes, &ballots.centres[row * kBlend]) : HUGE_VAL;
    for (std::size_t output = 0; output < outputs_; ++output) {
      WeightedMean mean;
      for (std::size_t i = 0; i < kBlend; ++i) {
        mean.add(votes[i].weight, values[i * outputs_ + output]);
      }
      value[output] = scales_[output].decode(std::min(mean.value(), highest));
    }
  }

  // A prediction that the linear one may replace.
  struct Suspect {
    std::size_t row;
    double share;  // Of the linear prediction, whatever that is.
    double leap;   // From the nearest sample, if that is across a simple boundary; else 0.
  };

  Suspect examine(std::size_t row, const Ballots& ballots, double value) const {
    WeightedMean distance;
    double farthest = 0;
    double jump = 0;
    for (std::size_t i = row * kBlend; i < (row + 1) * kBlend; ++i) {
      const Vote& vote = ballots.votes[i];
      distance.add(vote.weight, vote.distance);
      farthest = std::max(farthest, vote.distance);
      jump = std::max(jump, vote.winding ? 0 : vote.jump);  // A thin band may pass between samples.
    }
    // Even a patch without weight lifts a logarithm's ceiling.
    const double remoteness = samples_.log ? std::max(distance.value(), farthest / 4) / kLogVoid
                                           : distance.value() / kVoid;
    const double leap = difference(value, samples_.value(ballots.centres[row * kBlend])[first_]);
    const bool crosses = jump > 0 && std::isfinite(leap) && leap >= scales_[0].span(jump) / 2;
    return {row, std::clamp(2 * (remoteness - 1), 0.0, 1.0), crosses ? leap : 0};
  }

  // The nearest patches can be wrong in a void, since they do not know the samples across it. The
  // linear predictor does. It takes over far outside their clouds, and where a boundary has formed
  // an island that none of the samples around it supports.
  void bridge_voids(const double* points, std::size_t count, const Ballots& ballots,
                    double* values) const {
    const std::size_t stride = samples_.outputs;
    std::vector<Suspect> suspects;
    std::vector<double> their_points;
    for (std::size_t row = 0; row < count; ++row) {
      const Suspect suspect = examine(row, ballots, values[row * stride + first_]);
      if (suspect.share > 0 || suspect.leap > 0) {
        suspects.push_back(suspect);
        const double* point = points + row * samples_.dimension;
        their_points.insert(their_points.end(), point, point + samples_.dimension);
      }
    }
    std::vector<double> linear(suspects.size() * stride);
    linear_.predict(their_points.data(), suspects.size(), linear.data());
    for (std::size_t i = 0; i < suspects.size(); ++i) {
      const Suspect& suspect = suspects[i];
      double* value = values + suspect.row * stride + first_;
      const double* bridge = &linear[i * stride + first_];
      const bool island = suspect.leap > 0 && difference(*value, *bridge) >= suspect.leap;
      const double share = island ? 1 : suspect.share;
      for (std::size_t output = 0; output < outputs_; ++output) {
        WeightedMean mean;
        mean.add(1 - share, value[output]);
        mean.add(share, bridge[output]);
        value[output] = mean.value();
      }
    }
  }

  const Samples& samples_;
  const Frame& frame_;
  const Workers& workers_;
  const Linear& linear_;
  std::size_t first_;
  std::size_t outputs_;
  std::vector<ValueScale> scales_;
  Patches patches_;
};

Smooth::Smooth(const Samples& samples, const Frame& frame, const Workers& workers,
               const Linear& linear, const Smooth* earlier) {
  // Logarithms are always apart, since each has its own region of minus infinity.
  const std::size_t run = samples.outputs <= kSeparateOutputs || samples.log ? 1 : samples.outputs;
  for (std::size_t first = 0; first < samples.outputs; first += run) {
    surfaces_.push_back(
        std::make_unique<const Surface>(samples, first, run, frame, workers, linear,
                                        earlier ? earlier->surfaces_[first / run].get() : nullptr));
  }
}

Smooth::~Smooth() = default;

void Smooth::predict(const double* points, std::size_t count, double* values) const {
  for (const auto& surface : surfaces_) {
    surface->predict(points, count, values);
  }
}

LocalError Smooth::local_error() const {
  const auto at = [this](const double* point, double* errors) {
    for (const auto& surface : surfaces_) {
      surface->error_at(point, errors);
    }
  };
  return {at, surfaces_[0]->microseconds() * static_cast<double>(surfaces_.size())};
}

}  // namespace annr::detail
