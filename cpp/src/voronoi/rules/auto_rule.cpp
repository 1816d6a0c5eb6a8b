// The default rule: the empty ball in which the chosen predictor errs most.

#include <algorithm>
#include <array>
#include <cmath>

#include "numeric/dimension.h"
#include "numeric/power.h"
#include "voronoi/rules/auto_rater.h"
#include "voronoi/rules/rule.h"
#include "voronoi/rules/scales.h"

namespace annr::detail {
namespace {

// The share of the way from a hole's centre to a jump. All the way would leave slivers.
constexpr double kPull = 0.6;

// How many times larger a hole where f is flat must be to rival one where the error is all of f's
// range. It bounds how far steps and poles are refined before the rest of the domain. Fits leave
// about a hundredth of the nearest predictor's error on smooth ground, and a density's mass may
// fill any tiny share of the domain.
constexpr double kNearestContrast = 1e4;
constexpr double kFitContrast = 1e6;
constexpr double kDensityContrast = 1e30;

// With this contrast, scores are about as large as the paper's lifted volumes.
constexpr double kReportedContrast = 100;

// Keeps scores finite, and so in order.
constexpr double kMaxLift = 1e150;

// Values closer than this share of their range are the same but for rounding.
constexpr double kSameValue = 1e-12;

double contrast(const Settings& settings) {
  if (settings.log) {
    return kDensityContrast;
  }
  return settings.predictor == Predictor::Nearest ? kNearestContrast : kFitContrast;
}

class AutoRule final : public Rule {
 public:
  AutoRule(const Settings& settings, const Frame& frame, const Sites& sites)
      : settings_(settings),
        frame_(frame),
        sites_(sites),
        scales_(settings, sites),
        contrast_(contrast(settings)) {}

  std::unique_ptr<Rater> make_rater() const override {
    return std::make_unique<AutoRater>(settings_, frame_, sites_, scales_);
  }
  bool needs_simplices() const override { return false; }
  Scores adapt() override { return scales_.adapt(); }

  double score(const Rating& rating) const override {
    if (!(rating.variation > 0)) {
      return rating.size;
    }
    double lifted = 0;
    if (settings_.log) {
      lifted = settings_.lam.value_or(contrast_) * density_error(rating);
    } else if (settings_.lam) {
      lifted = *settings_.lam * rating.variation / (Sites::kHeightPerValue * frame_.unit());
    } else {
      lifted = contrast_ * (rating.variation / scales_.common());
    }
    return rating.size * std::min({std::sqrt(1 + lifted * lifted), settings_.max_lift, kMaxLift});
  }

  // From the hole's centre part of the way to where its values are split in half: towards a jump,
  // and off the far side of a flat simplex.
  void locate(const Rating& rating, const PointId* vertices, const double* centre,
              double* query) const override {
    const std::size_t dimension = sites_.dimension;
    std::copy_n(centre, dimension, query);
    Coordinates split;
    if (find_split(vertices, centre, split.data())) {
      const double pull = kPull * rating.roughness;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        query[axis] += pull * (split[axis] - centre[axis]);
      }
    }
  }

  // On the scale of the paper's lifted volumes, which are never all below the mean plain one.
  double reported(double score) const override {
    const double scaled = settings_.lam ? score : score * kReportedContrast / contrast_;
    const double mean_volume =
        std::exp(frame_.log_volume()) / static_cast<double>(sites_.index.size());
    return std::max(scaled, mean_volume) * power(frame_.unit(), sites_.dimension);
  }

  std::optional<double> lam() const override {
    const double range = sites_.current_ranges().widest();
    if (settings_.lam || range == 0) {
      return settings_.lam;
    }
    return settings_.log ? contrast_ : contrast_ * Sites::kHeightPerValue / range;
  }

  std::optional<double> fixed_lam() const override { return settings_.lam; }

 private:
  // The error of a density, relative to its peak, from that of its logarithm. The density is given
  // a heavy tail, which leads up from far below and keeps other modes in sight.
  double density_error(const Rating& rating) const {
    const double depth = std::max(scales_.common() - rating.level, 0.0) / Sites::kHeightPerValue;
    const double tail = 0.5 * static_cast<double>(sites_.dimension) + 1;
    return rating.variation / (1 + rating.variation) * std::pow(1 + depth / tail, -tail);
  }

  using VertexValues = std::array<double, kMaxDimension + 1>;

  // How far each site's value is from their mean; for labels, the share of sites with another.
  VertexValues distances_from_mean(const PointId* sites, std::size_t count,
                                   std::size_t output) const {
    VertexValues heights;
    for (std::size_t i = 0; i < count; ++i) {
      heights[i] = sites_.height(sites[i])[output];
    }
    const double* first = heights.data();
    const auto total = static_cast<double>(count);
    VertexValues values;
    if (settings_.labels) {
      for (std::size_t i = 0; i < count; ++i) {
        values[i] = 1 - static_cast<double>(std::count(first, first + count, heights[i])) / total;
      }
      return values;
    }
    const double highest = *std::max_element(first, first + count);
    double mean = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = (heights[i] - highest) * scales_.per_height(output);
      values[i] = settings_.log ? std::exp(gap) : gap;
      mean += values[i] / total;
    }
    for (std::size_t i = 0; i < count; ++i) {
      values[i] = std::abs(values[i] - mean);
    }
    return values;
  }

  // The mean of the vertices, each weighted by how far its values are from the mean: at a step, the
  // midpoint between the two sides.
  bool find_split(const PointId* vertices, const double* centre, double* split) const {
    const std::size_t dimension = sites_.dimension;
    std::array<PointId, kMaxDimension + 1> known;
    const auto count =
        static_cast<std::size_t>(std::copy_if(vertices, vertices + dimension + 1, known.data(),
                                              [&](PointId site) { return sites_.known(site); }) -
                                 known.data());
    if (count < 2) {
      return false;
    }
    std::fill_n(split, dimension, 0);
    double total = 0;
    for (const std::size_t output : scales_.guides()) {
      const VertexValues weights = distances_from_mean(known.data(), count, output);
      for (std::size_t i = 0; i < count; ++i) {
        if (weights[i] > kSameValue) {
          Coordinates scratch;
          const double* point =
              sites_.torus().image(sites_.point(known[i]), centre, scratch.data());
          total += weights[i];
          for (std::size_t axis = 0; axis < dimension; ++axis) {
            split[axis] += weights[i] * point[axis];
          }
        }
      }
    }
    for (std::size_t axis = 0; axis < dimension && total > 0; ++axis) {
      split[axis] /= total;
    }
    return total > 0;
  }

  const Settings& settings_;
  const Frame& frame_;
  const Sites& sites_;
  Scales scales_;
  double contrast_;
};

}  // namespace

std::unique_ptr<Rule> make_auto_rule(const Settings& settings, const Frame& frame,
                                     const Sites& sites) {
  return std::make_unique<AutoRule>(settings, frame, sites);
}

}  // namespace annr::detail
