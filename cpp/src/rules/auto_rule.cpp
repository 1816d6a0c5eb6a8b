// The default rule: the empty ball in which the chosen predictor errs most.

#include <algorithm>
#include <cmath>

#include "base/dimension.h"
#include "base/power.h"
#include "rules/auto_rater.h"
#include "rules/rule.h"
#include "rules/scales.h"

namespace annr::detail {
namespace {

// The share of the way from a hole's centre to a jump. All the way would leave slivers.
constexpr double kPull = 0.6;

// How many times larger a hole where f is flat must be to rival one where the error is all of f's
// range. It bounds how far steps and poles are refined before the rest of the domain.
double contrast(const Settings& settings) {
  if (settings.log) {
    return 1e30;
  }
  return settings.predictor == Predictor::Nearest ? 1e4 : 1e6;
}

class AutoRule final : public Rule {
 public:
  AutoRule(const Settings& settings, const Frame& frame, const Sites& sites)
      : settings_(settings),
        frame_(frame),
        sites_(sites),
        scales_(settings.log),
        contrast_(contrast(settings)) {}

  std::unique_ptr<Rater> make_rater() const override {
    return std::make_unique<AutoRater>(settings_, frame_, sites_, scales_);
  }
  bool needs_simplices() const override { return false; }
  void observe(PointId site) override { scales_.include(sites_.height(site), sites_.outputs); }
  Scores adapt() override { return scales_.adapt(sites_.size()); }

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
    return rating.size * std::min({std::sqrt(1 + lifted * lifted), settings_.max_lift, 1e150});
  }

  // From the hole's centre part of the way to where its values are split in half: towards a jump,
  // and off the far side of a flat simplex.
  void locate(const Rating& rating, const PointId* vertices, const double* centre,
              double* query) const override {
    const std::size_t dimension = sites_.dimension;
    std::copy_n(centre, dimension, query);
    Coordinates split;
    if (find_split(vertices, split.data())) {
      const double pull = kPull * rating.roughness;
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        query[axis] += pull * (split[axis] - centre[axis]);
      }
    }
  }

  // On the scale of the paper's lifted volumes, which are never all below the mean plain one.
  double reported(double score) const override {
    const double scaled = settings_.lam ? score : score * 100 / contrast_;
    const double mean_volume =
        std::exp(frame_.log_volume()) / static_cast<double>(sites_.index.size());
    return std::max(scaled, mean_volume) * power(frame_.unit(), sites_.dimension);
  }

  std::optional<double> lam() const override {
    const double range = scales_.ranges().widest();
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

  // The mean of the vertices, each weighted by how far its values are from their mean: at a step,
  // the midpoint between the two sides.
  bool find_split(const PointId* vertices, double* split) const {
    const std::size_t dimension = sites_.dimension;
    const PointId* end = vertices + dimension + 1;
    const auto known = static_cast<double>(
        std::count_if(vertices, end, [&](PointId site) { return sites_.known(site); }));
    std::fill_n(split, dimension, 0);
    double total = 0;
    for (std::size_t output = 0; output < sites_.outputs && known > 1; ++output) {
      double highest = -HUGE_VAL;
      for (const PointId* site = vertices; site != end; ++site) {
        highest = sites_.known(*site) ? std::max(highest, sites_.height(*site)[output]) : highest;
      }
      const auto value = [&](PointId site) {
        const double gap = (sites_.height(site)[output] - highest) * scales_.per_height(output);
        return settings_.log ? std::exp(gap) : gap;
      };
      double mean = 0;
      for (const PointId* site = vertices; site != end; ++site) {
        mean += sites_.known(*site) ? value(*site) / known : 0;
      }
      for (const PointId* site = vertices; site != end; ++site) {
        const double weight = sites_.known(*site) ? std::abs(value(*site) - mean) : 0;
        total += weight > 1e-12 ? weight : 0;
        for (std::size_t axis = 0; axis < dimension && weight > 1e-12; ++axis) {
          split[axis] += weight * sites_.point(*site)[axis];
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
