// The paper's rule: the circumcentre of the Delaunay simplex with the largest lifted volume.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "numeric/dimension.h"
#include "voronoi/rules/rule.h"
#include "voronoi/simplex.h"

namespace annr::detail {
namespace {

// Keeps scores finite, and so in order, whatever lam and f are.
constexpr double kMaxRise = 1e100;
constexpr double kMaxPaperLift = 1e200;

class PaperRule final : public Rule {
 public:
  PaperRule(const Settings& settings, const Frame& frame, const Sites& sites)
      : settings_(settings),
        frame_(frame),
        sites_(sites),
        lam_(settings.lam),
        lifted_(lam_.has_value()) {}

  std::unique_ptr<Rater> make_rater() const override;
  bool needs_simplices() const override { return true; }

  // The paper takes the range of f from the initial design; we wait until it is not zero.
  Scores adapt() override {
    lam_ = lam();
    return std::exchange(lifted_, lam_.has_value()) == lam_.has_value() ? Scores::Stand
                                                                        : Scores::NeedExploring;
  }

  double score(const Rating& rating) const override { return rating.size; }

  // Where the circumcentre is outside the domain, stop at the wall on the way from the barycentre.
  void locate(const Rating& /*rating*/, const PointId* vertices, const double* /*centre*/,
              double* query) const override {
    const std::size_t dimension = sites_.dimension;
    const double* first = sites_.point(vertices[0]);
    edges_.resize(dimension * dimension);
    Coordinates barycentre;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      double sum = 0;
      for (std::size_t edge = 0; edge < dimension; ++edge) {
        edges_[edge * dimension + axis] = sites_.point(vertices[edge + 1])[axis] - first[axis];
        sum += edges_[edge * dimension + axis];
      }
      barycentre[axis] = first[axis] + sum / static_cast<double>(dimension + 1);
    }
    circumcentre(edges_.data(), dimension, query);
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      query[axis] += first[axis];
    }
    const double inside = frame_.reach(barycentre.data(), query);
    if (inside < 1) {
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        query[axis] = barycentre[axis] + inside * (query[axis] - barycentre[axis]);
      }
    }
  }

  // Scores leave out the 1 / d! that all simplices share.
  double reported(double score) const override {
    for (std::size_t factor = 1; factor <= sites_.dimension; ++factor) {
      score *= frame_.unit() / static_cast<double>(factor);
    }
    return score;
  }

  std::optional<double> lam() const override {
    const double range = lam_ ? 0 : sites_.current_ranges().widest();
    if (range == 0) {
      return lam_;
    }
    const double log_volume =
        frame_.log_volume() + static_cast<double>(sites_.dimension) * std::log(frame_.unit());
    return std::min(std::exp(log_volume) * Sites::kHeightPerValue / range, 1e308);
  }

  std::optional<double> fixed_lam() const override { return lam_; }
  void inherit_lam(double lam) override { lam_ = lam_.value_or(lam); }

 private:
  friend class PaperRater;

  const Settings& settings_;
  const Frame& frame_;
  const Sites& sites_;
  std::optional<double> lam_;
  bool lifted_;  // Whether the queued scores were made with lam_.
  mutable std::vector<double> edges_;
};

class PaperRater final : public Rater {
 public:
  explicit PaperRater(const PaperRule& rule) : rule_(rule), sites_(rule.sites_) {}

  double begin(Cell& /*cell*/, double* start) override {
    std::fill_n(start, sites_.dimension, 0);
    gradients_.resize(sites_.outputs * sites_.dimension);
    return -1;
  }

  Rating rate(const Cell& cell, const VertexView& vertex, Hole& hole) override {
    const std::size_t dimension = sites_.dimension;
    double volume = vertex.determinant;
    double squared_radius = 0;
    vertices_[0] = cell.site();
    for (std::size_t i = 0; i < dimension; ++i) {
      volume *= cell.distance(vertex.planes[i]);
      vertices_[i + 1] = cell.neighbour(vertex.planes[i]);
      hole.centre[i] = cell.centre()[i] + vertex.position[i];
      squared_radius += vertex.position[i] * vertex.position[i];
    }
    hole.radius = std::sqrt(squared_radius);

    std::size_t known = 0;
    std::size_t failed = 0;
    for (std::size_t i = 0; i <= dimension; ++i) {
      known += sites_.known(vertices_[i]) ? 1 : 0;
      failed += sites_.status[vertices_[i]] == Status::Failed ? 1 : 0;
    }
    double lift = 1;
    if (known > 1 && rule_.lam_) {
      for (std::size_t output = 0; output < sites_.outputs; ++output) {
        find_gradient(cell, vertex, output, known);
      }
      lift = std::min({rule_.settings_.max_lift, kMaxPaperLift,
                       lift_factor(gradients_.data(), sites_.outputs, dimension)});
    }
    return {volume * lift * failure_discount(known, failed), 0, 0};
  }

 private:
  // A zero density has no logarithm to lift, and takes the lowest there is.
  double height(PointId site, std::size_t output) const {
    return std::max(sites_.height(site)[output], sites_.ranges.lowest(output));
  }

  // Of lam times the linear interpolant. Vertices without a value take the mean of the others.
  void find_gradient(const Cell& cell, const VertexView& vertex, std::size_t output,
                     std::size_t known) {
    const std::size_t dimension = sites_.dimension;
    double mean = 0;
    for (std::size_t i = 0; known <= dimension && i <= dimension; ++i) {
      mean += sites_.known(vertices_[i]) ? height(vertices_[i], output) / static_cast<double>(known)
                                         : 0;
    }
    const auto height_at = [&](std::size_t i) {
      return sites_.known(vertices_[i]) ? height(vertices_[i], output) : mean;
    };
    const double base = height_at(0);
    const double run_per_distance = Sites::kHeightPerValue * rule_.frame_.unit();
    double* gradient = &gradients_[output * dimension];
    std::fill_n(gradient, dimension, 0);
    for (std::size_t i = 0; i < dimension; ++i) {
      const double rise = *rule_.lam_ * (height_at(i + 1) - base) / run_per_distance;
      const double slope = std::clamp(rise / cell.distance(vertex.planes[i]), -kMaxRise, kMaxRise);
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        gradient[axis] += slope * vertex.edges[i * dimension + axis];
      }
    }
  }

  const PaperRule& rule_;
  const Sites& sites_;
  std::array<PointId, kMaxDimension + 1> vertices_{};
  std::vector<double> gradients_;
};

std::unique_ptr<Rater> PaperRule::make_rater() const { return std::make_unique<PaperRater>(*this); }

}  // namespace

std::unique_ptr<Rule> make_paper_rule(const Settings& settings, const Frame& frame,
                                      const Sites& sites) {
  return std::make_unique<PaperRule>(settings, frame, sites);
}

}  // namespace annr::detail
