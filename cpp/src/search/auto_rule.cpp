// The default rule: the empty ball in which the chosen predictor errs most.

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/dimension.h"
#include "search/ranges.h"
#include "search/rule.h"
#include "search/tune.h"

namespace annr::detail {
namespace {

double power(double base, std::size_t exponent) {
  double result = 1;
  for (; exponent > 0; exponent /= 2, base *= base) {
    result *= exponent % 2 == 1 ? base : 1;
  }
  return result;
}

double unit_ball_volume(double dimension) {
  return std::pow(3.141592653589793, dimension / 2) / std::tgamma(dimension / 2 + 1);
}

class AutoRule final : public Rule {
 public:
  AutoRule(const Settings& settings, const Frame& frame, const Sites& sites)
      : settings_(settings), frame_(frame), sites_(sites) {}

  std::unique_ptr<Rater> make_rater() const override;
  bool needs_simplices() const override { return false; }
  void observe(PointId site) override { ranges_.include(sites_.height(site), sites_.outputs); }

  Scores adapt() override {
    Scores scores = Scores::Stand;
    scales_.resize(ranges_.outputs());
    for (std::size_t output = 0; output < scales_.size(); ++output) {
      if (ranges_.width(output) > 2 * scales_[output]) {
        scales_[output] = ranges_.width(output);
        scores = Scores::NeedExploring;
      }
    }
    return scores;
  }

  double score(const Rating& rating) const override {
    const double lifted = TUNE(C, 10000) * rating.variation;
    return rating.size * std::min(std::sqrt(1 + lifted * lifted), settings_.max_lift);
  }

  void locate(const PointId* vertices, const double* centre, double* query) const override {
    const std::size_t dimension = sites_.dimension;
    std::copy_n(centre, dimension, query);
    double mean = 0, n = 0;
    for (std::size_t i = 0; i <= dimension; ++i) if (sites_.known(vertices[i])) { mean += sites_.height(vertices[i])[0]; n += 1; }
    if (n < 2) return;
    mean /= n;
    double total = 0, lo = HUGE_VAL, hi = -HUGE_VAL;
    Coordinates target{};
    for (std::size_t i = 0; i <= dimension; ++i) if (sites_.known(vertices[i])) {
      const double h = sites_.height(vertices[i])[0];
      lo = std::min(lo, h); hi = std::max(hi, h);
      const double w = std::abs(h - mean);
      total += w;
      for (std::size_t a = 0; a < dimension; ++a) target[a] += w * sites_.point(vertices[i])[a];
    }
    if (!(hi > lo) || !(total > 0)) return;
    for (std::size_t a = 0; a < dimension; ++a) target[a] /= total;
    if (TUNE(EDGE, 0) > 0) {
      double best = 0;
      for (std::size_t i = 0; i <= dimension; ++i) for (std::size_t j = 0; j < i; ++j) if (sites_.known(vertices[i]) && sites_.known(vertices[j])) {
        double l = 0;
        for (std::size_t a = 0; a < dimension; ++a) l += power(sites_.point(vertices[i])[a] - sites_.point(vertices[j])[a], 2);
        l *= std::abs(sites_.height(vertices[i])[0] - sites_.height(vertices[j])[0]);
        if (l > best) { best = l; for (std::size_t a = 0; a < dimension; ++a) target[a] = 0.5 * (sites_.point(vertices[i])[a] + sites_.point(vertices[j])[a]); }
      }
    }
    for (std::size_t a = 0; a < dimension; ++a) query[a] += TUNE(PULL, 0) * (target[a] - query[a]);
  }

  double reported(double score) const override { return score; }
  std::optional<double> lam() const override { return settings_.lam; }
  std::optional<double> fixed_lam() const override { return settings_.lam; }

 private:
  friend class AutoRater;

  const Settings& settings_;
  const Frame& frame_;
  const Sites& sites_;
  Ranges ranges_;
  std::vector<double> scales_;
};

class AutoRater final : public Rater {
 public:
  explicit AutoRater(const AutoRule& rule) : rule_(rule), sites_(rule.sites_), ball_(unit_ball_volume(sites_.dimension)) {}

  double begin(Cell& cell, double* start) override {
    const std::size_t dimension = sites_.dimension;
    const std::vector<double>& sides = rule_.frame_.sides();
    const double reach = std::sqrt(cell.gathered().back().squared_distance);
    const double spacing = std::isfinite(cell.reach()) ? reach * std::pow(ball_ / cell.gathered().size(), 1.0 / dimension) : std::pow(cell.gathered().size(), -1.0 / dimension);
    margin_ = TUNE(MARGIN, 0.3) * spacing;
    double length = 0;
    Coordinates margins;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      margins[axis] = std::min(margin_, TUNE(MAXMARGIN, 0.25) * sides[axis]);
      const double x = cell.centre()[axis];
      start[axis] = std::clamp(x, 1.01 * margins[axis], sides[axis] - 1.01 * margins[axis]) - x;
      length += start[axis] * start[axis];
    }
    if (length > 0) {
      const Coordinates origin{};
      const double room = std::min(1.0, 0.9 * cell.cast(origin.data(), start, std::sqrt(length), nullptr, 0).distance);
      for (std::size_t axis = 0; axis < dimension; ++axis) start[axis] *= room;
    }
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const double x = cell.centre()[axis];
      cell.add_wall(axis, 1, std::max(sides[axis] - margins[axis] - x, start[axis]));
      cell.add_wall(axis, -1, std::max(x - margins[axis], -start[axis]));
    }
    // slope
    slope2_ = 0;
    if (sites_.known(cell.site()) && rule_.scales_[0] > 0) {
      double sum = 0, weights = 0;
      for (const Neighbour& n : cell.gathered()) {
        if (n.squared_distance > 0 && sites_.known(n.id)) {
          const double gap = (sites_.height(n.id)[0] - sites_.height(cell.site())[0]) / rule_.scales_[0];
          const double w = 1 / power(n.squared_distance / (reach * reach) + 0.01, TUNE(WP, 2));
          sum += w * gap * gap;
          weights += w;
        }
      }
      slope2_ = weights > 0 ? sum / weights : 0;
    }
    return -1;
  }

  Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) override {
    const std::size_t dimension = sites_.dimension;
    double squared_radius = 0;
    for (std::size_t i = 0; i < dimension; ++i) {
      hole.centre[i] = cell.centre()[i] + vertex.position[i];
      squared_radius += vertex.position[i] * vertex.position[i];
    }
    hole.radius = std::sqrt(squared_radius);
    std::size_t known = 0, failed = 0;
    std::array<PointId, kMaxDimension + 1> ids;
    for (std::size_t i = 0; i <= dimension; ++i) {
      const PointId id = i == dimension ? cell.site() : cell.neighbour(vertex.planes[i]);
      if (id == kNoPoint) continue;
      if (sites_.known(id)) ids[known++] = id;
      failed += sites_.records[id].status == Status::Failed;
    }
    double variance = 0;
    if (known > 1 && rule_.scales_[0] > 0) {
      double sum = 0, squares = 0;
      const double inv = 1 / rule_.scales_[0];
      for (std::size_t i = 1; i < known; ++i) {
        const double gap = (sites_.height(ids[i])[0] - sites_.height(ids[0])[0]) * inv;
        sum += gap;
        squares += gap * gap;
      }
      variance = std::max(0.0, squares - sum * sum / known);
    }
    variance = (variance + (dimension + 1 - std::max<std::size_t>(known, 1)) * TUNE(MISS, 0.1) * slope2_) / dimension + TUNE(BLEND, 0) * slope2_;
    double v = std::sqrt(variance);
    if (TUNE(ALPHA, 1) != 1) v = std::pow(v, TUNE(ALPHA, 1));
    if (TUNE(GAMMA, 0) != 0) v /= std::pow(hole.radius, TUNE(GAMMA, 0));
    double size = power(hole.radius, dimension);
    if (TUNE(THETA, 0) != 0) {
      double volume = vertex.determinant;
      for (std::size_t i = 0; i < dimension; ++i) volume *= cell.neighbour(vertex.planes[i]) == kNoPoint ? hole.radius * 1.4 : cell.distance(vertex.planes[i]);
      size *= std::pow(volume / size, TUNE(THETA, 0));
    }
    return {size * failure_discount(known, failed), v, 0};
  }

 private:
  const AutoRule& rule_;
  const Sites& sites_;
  double ball_;
  double margin_ = 0;
  double slope2_ = 0;
};

std::unique_ptr<Rater> AutoRule::make_rater() const { return std::make_unique<AutoRater>(*this); }

}  // namespace

std::unique_ptr<Rule> make_auto_rule(const Settings& settings, const Frame& frame,
                                     const Sites& sites) {
  return std::make_unique<AutoRule>(settings, frame, sites);
}

}  // namespace annr::detail
