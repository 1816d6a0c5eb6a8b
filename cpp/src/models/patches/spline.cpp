#include "models/patches/spline.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/kriging.h"

namespace annr::detail::local {
namespace {

// Finer steps change the error by a few percent. Flatter kernels than the last drown in rounding.
constexpr double kFlatnessStep = 2.5;
constexpr double kLeastFlatness = 0.003;
constexpr double kMostFlatness = 10;
constexpr double kNuggetStep = 6;
constexpr double kMostNugget = 1e3;

// As small as rounding allows: a larger nugget would let a flat kernel smooth over detail.
constexpr double kRounding = 1e-15;
constexpr double kRoundingStep = 30;

// A patch serves its middle. So the likelihood is that of this share of the points, the nearest,
// given the others, and only the nearest are held out.
constexpr double kScoredShare = 0.7;
constexpr double kHeldOutShare = 0.25;
constexpr Index kFewestScored = 4;

// As a share of the mean squared distance to the held-out points: within it, all count alike.
constexpr double kSoftening = 0.25;

constexpr double kTiny = std::numeric_limits<double>::min();

// Adding this rounds coordinates to a grid, 4e-15 of the radius wide.
constexpr double kRoundingOffset = 24;

double on_grid(double coordinate) { return (coordinate + kRoundingOffset) - kRoundingOffset; }

Triangle pair_squares(const Blocks& nodes) {
  Triangle squares(nodes.rows());
  for (std::size_t block = 0; block < nodes.blocks(); ++block) {
    loops().squared_distances(nodes.block(block), nodes.nodes((block + 1) * kBlock),
                              squares.block(block));
  }
  return squares;
}

// Returns the part of the nuggets that it took to keep the matrix positive definite.
double factorise(const Triangle& squares, double flatness, std::vector<double> nuggets,
                 Kriging& kriging) {
  kriging.variogram().resize(squares.size());
  double total = 0;
  for (double more = kRounding * (1 + flatness);; more *= kRoundingStep) {
    total += more;
    for (double& nugget : nuggets) {
      nugget += more;
    }
    loops().multiquadric(squares.block(0), squares.numbers(), flatness,
                         kriging.variogram().block(0));
    if (kriging.factorise(nuggets.data()) || total > kMostNugget) {
      return total;
    }
  }
}

// The regression at one flatness and one nugget.
struct Trial {
  double flatness = 0;
  double nugget = 0;
  double rounding = 0;
  double amplitude = 0;
  double cost = 0;
  Kriging kriging;
  Kriging::Vector whitened;
};

class Regression {
 public:
  Regression(const Cloud& cloud, const Blocks& nodes, const Noise& noise)
      : cloud_(cloud),
        squares_(pair_squares(nodes)),
        unit_(std::max(cloud.values.maxCoeff() - cloud.values.minCoeff(), kTiny)),
        values_((cloud.values.array() - cloud.values[0]) / unit_),
        typical_(noise.present ? cloud.typical_noise() : 0),
        noise_(std::min(noise.deviation * typical_ / unit_, kMostNugget)),
        noisy_(typical_ > 0) {}

  // Steps one setting at a time for as long as the likelihood grows.
  Trial search(double flatness) const {
    Trial best;
    Trial next;
    constexpr double kFirstNugget = 1e-4;
    const double nugget = noise_ > 0 ? std::clamp(noise_ * noise_, kRounding, 1.0) : kFirstNugget;
    attempt(flatness, noisy_ ? nugget : 0, best);
    const auto climb = [&](double flatter, double noisier) {
      bool moved = false;
      while (true) {
        const double tried = best.flatness * flatter;
        const double tried_nugget = noisy_ ? std::max(best.nugget * noisier, kRounding) : 0;
        if (tried < kLeastFlatness || tried > kMostFlatness || tried_nugget > kMostNugget) {
          return moved;
        }
        attempt(tried, tried_nugget, next);
        if (!(next.cost < best.cost)) {
          return moved;
        }
        std::swap(best, next);
        moved = true;
      }
    };
    // A flatter kernel needs a larger amplitude for the same curvature.
    const double along = 1 / (kFlatnessStep * kFlatnessStep);
    const auto fit_nugget = [&] {
      return noisy_ && (climb(1, kNuggetStep) || climb(1, 1 / kNuggetStep));
    };
    fit_nugget();
    while ((climb(1 / kFlatnessStep, 1 / along) || climb(kFlatnessStep, along)) && fit_nugget()) {
    }
    return best;
  }

  void finish(const Trial& trial, SplineFit& fit) const {
    Spline& spline = fit.spline;
    const Kriging::Vector weights = trial.kriging.weights(trial.whitened);
    spline.flatness = trial.flatness;
    spline.weights.resize(weights.size());
    std::transform(weights.begin(), weights.end(), spline.weights.begin(),
                   [&](double weight) { return -unit_ * weight; });
    spline.pin(cloud_.values[0] + trial.kriging.first_nugget() * spline.weights[0]);
    if (noisy_) {
      fit.nuggets = nuggets(trial.nugget);
      fit.noise = unit_ * std::sqrt(trial.amplitude * trial.nugget) / typical_;
    }
    fit.cost = trial.cost;

    const std::size_t first = first_of_nearest(kHeldOutShare);
    const std::size_t skipped = first / kBlock * kBlock;
    const std::vector<double> precisions =
        squared_norms(trial.kriging.inverse_rows(first / kBlock));
    for (std::size_t row = first; row < squares_.size(); ++row) {
      const double precision = precisions[row - skipped];
      // A residual that is mostly noise says little about the spline.
      const double noise_share = noisy_ ? std::min(fit.nuggets[row] * precision, 1.0) : 0;
      const double variance = (1 - noise_share) * weights[row] * weights[row] / precision +
                              noise_share * trial.amplitude;
      fit.held_out.push_back({cloud_.members[row].id, unit_ * weights[row] / precision,
                              unit_ * std::sqrt(variance),
                              fit.noise * std::sqrt(cloud_.members[row].noise_share)});
    }
  }

 private:
  std::size_t first_of_nearest(double share) const {
    const Index count = std::lround(share * static_cast<double>(cloud_.size()));
    return as_size(std::max<Index>(cloud_.size() - std::max(count, kFewestScored), 1));
  }

  // Of each member, given that of a typical one.
  std::vector<double> nuggets(double nugget) const {
    std::vector<double> all(cloud_.members.size());
    for (std::size_t row = 0; noisy_ && row < all.size(); ++row) {
      all[row] = nugget * cloud_.members[row].noise_share / (typical_ * typical_);
    }
    return all;
  }

  void attempt(double flatness, double nugget, Trial& trial) const {
    trial.flatness = flatness;
    trial.nugget = nugget;
    trial.rounding = factorise(squares_, flatness, nuggets(nugget), trial.kriging);
    trial.whitened = trial.kriging.whiten(values_.data());
    const std::size_t first = first_of_nearest(noisy_ ? 1 : kScoredShare);
    const auto count = static_cast<double>(squares_.size() - first);
    const double* scored = trial.whitened.data() + first;
    const double* end = trial.whitened.data() + squares_.size();
    const double misfit = std::inner_product(scored, end, scored, kTiny) / count;
    trial.amplitude = noise_ > 0 ? std::max(noise_ * noise_ / nugget, kTiny) : misfit;
    trial.cost = (std::log(trial.amplitude) + misfit / trial.amplitude) / 2 +
                 trial.kriging.log_pivots(first) / count;
  }

  const Cloud& cloud_;
  Triangle squares_;
  double unit_;
  Vector values_;
  double typical_;
  double noise_;
  bool noisy_;
};

}  // namespace

void apply_stretch(const Matrix& stretch, const double* point, std::size_t dimension,
                   double* result) {
  for (Index axis = 0; axis < as_index(dimension); ++axis) {
    result[axis] = stretch.size() == 0
                       ? point[axis]
                       : std::inner_product(point, point + dimension, &stretch(0, axis), 0.0);
  }
}

Blocks to_nodes(const Table& points, const Matrix& stretch) {
  Blocks nodes(as_size(points.rows()), as_size(points.cols()));
  for (std::size_t row = 0; row < nodes.rows(); ++row) {
    Place seen;
    apply_stretch(stretch, &points(as_index(row), 0), nodes.columns(), seen.data());
    for (std::size_t axis = 0; axis < nodes.columns(); ++axis) {
      nodes(row, axis) = on_grid(seen[axis]);
    }
  }
  return nodes;
}

void Spline::pin(double first_value) {
  Place first;
  for (std::size_t axis = 0; axis < nodes.columns(); ++axis) {
    first[axis] = nodes(0, axis);
  }
  constant = first_value;
  origin = loops().multiquadric_sum(first.data(), nodes.nodes(), flatness, weights.data());
}

double Spline::operator()(const double* point, double* gradient) const {
  if (nodes.rows() == 0) {
    return constant;
  }
  const std::size_t dimension = nodes.columns();
  Place seen;
  apply_stretch(stretch, point, dimension, seen.data());
  std::transform(seen.data(), seen.data() + dimension, seen.data(), on_grid);
  if (gradient != nullptr) {
    Place slopes;
    loops().multiquadric_gradient(seen.data(), nodes.nodes(), flatness, weights.data(),
                                  slopes.data());
    const auto plain = Vector::Map(slopes.data(), as_index(dimension));
    for (Index axis = 0; axis < plain.size(); ++axis) {
      gradient[axis] = stretch.size() == 0 ? plain[axis] : stretch.row(axis).dot(plain);
    }
  }
  const Extended sum =
      loops().multiquadric_sum(seen.data(), nodes.nodes(), flatness, weights.data());
  return constant + ((sum.high - origin.high) + (sum.low - origin.low));
}

Matrix Spline::gradient_moment(const Table& points, Index count, bool centred) const {
  Table slopes(count, points.cols());
  for (Index row = 0; row < count; ++row) {
    loops().multiquadric_gradient(&points(points.rows() - count + row, 0), nodes.nodes(), flatness,
                                  weights.data(), &slopes(row, 0));
  }
  if (centred) {
    slopes.rowwise() -= slopes.colwise().mean().eval();
  }
  const Matrix columns = slopes;
  return columns.transpose().lazyProduct(columns);
}

double SplineFit::error() const {
  double sum = 0;
  double noises = 0;
  for (const HeldOut& point : held_out) {
    sum += std::abs(point.residual);
    noises += point.noise;
  }
  constexpr double kMeanOfAbsolute = 0.8;  // Of a standard normal variable.
  return std::max(sum - kMeanOfAbsolute * noises, noises / 4) /
         static_cast<double>(std::max<std::size_t>(held_out.size(), 1));
}

Vector SplineFit::deviations(const Table& places) const {
  const Blocks& nodes = spline.nodes;
  if (nodes.rows() == 0) {
    return Vector::Constant(places.rows(), noise);
  }
  Kriging kriging;
  factorise(pair_squares(nodes), spline.flatness,
            nuggets.empty() ? std::vector<double>(nodes.rows()) : nuggets, kriging);
  const Blocks targets = to_nodes(places, spline.stretch);
  Blocks rows(targets.rows(), whole_blocks(nodes.rows()));
  Vector scales(places.rows());
  for (std::size_t block = 0; block < rows.blocks(); ++block) {
    double* squares = rows.block(block);
    loops().squared_distances(targets.block(block), nodes.nodes(), squares);
    for (std::size_t row = block * kBlock; row < std::min(rows.rows(), (block + 1) * kBlock);
         ++row) {
      // The nearest residuals count most, but no single one, which may be small by luck.
      const std::size_t first = nodes.rows() - held_out.size();
      double softening = kTiny;
      for (std::size_t i = 0; i < held_out.size(); ++i) {
        softening += kSoftening * rows(row, first + i) / static_cast<double>(held_out.size());
      }
      double sum = 0;
      double total = 0;
      for (std::size_t i = 0; i < held_out.size(); ++i) {
        const double weight = std::pow(softening / (rows(row, first + i) + softening), 3);
        sum += weight * held_out[i].scale;
        total += weight;
      }
      scales[as_index(row)] = sum / total;
    }
    loops().multiquadric(squares, kBlock * nodes.rows(), spline.flatness, squares);
  }
  const std::vector<double> to_first = kriging.condition(rows);
  const std::vector<double> explained = squared_norms(rows);
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    scales[as_index(row)] *=
        std::sqrt(std::abs(2 * to_first[row] + kriging.first_nugget() - explained[row]));
  }
  return scales;
}

SplineFit fit_spline(const Cloud& cloud, const Matrix& stretch, double flatness,
                     const Noise& noise) {
  SplineFit fit;
  fit.spline.nodes = to_nodes(cloud.points, stretch);
  fit.spline.stretch = stretch;
  const Regression regression(cloud, fit.spline.nodes, noise);
  regression.finish(regression.search(flatness), fit);
  return fit;
}

}  // namespace annr::detail::local
