#include "models/patches/uncertainty.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace annr::detail::local {
namespace {

// In radii: about the spacing of a cloud's samples.
constexpr double kJumpBand = 0.25;

// Away from the samples that enclose it, a boundary may have bent by this times the squared
// distance, in radii.
constexpr double kUnknownCurvature = 0.18;

// A narrow margin shows that the boundary has the right shape. Then it may be off by at most this
// many margins times that squared distance.
constexpr double kMarginGrowth = 300;

// Judges where a piece's own boundary may really be.
class Misplacement {
 public:
  Misplacement(const Piece& piece, const Table& samples) : piece_(piece), samples_(samples) {
    for (Index row = 0; row < samples.rows(); ++row) {
      is_above_.push_back(piece.fit.spline(&samples(row, 0)) > 0);
    }
  }

  Uncertainty at(const double* point) const {
    const auto dimension = as_size(samples_.cols());
    Eigen::RowVectorXd normal = Eigen::RowVectorXd::Zero(samples_.cols());
    const double side = piece_.fit.spline(point, normal.data());
    const double margin = 1 / normal.norm();
    if (!std::isfinite(margin)) {
      return {};
    }
    normal *= margin;
    const double distance = std::abs(side) * margin;
    const double gap =
        squared_gap(Eigen::RowVectorXd::Map(point, samples_.cols()) - side * margin * normal);
    const double play = std::max(margin, std::min(kUnknownCurvature, kMarginGrowth * margin) * gap);
    const double band = std::max(play, kJumpBand);
    const double jump = std::abs(piece_.above->at<double>(point, dimension) -
                                 piece_.below->at<double>(point, dimension));
    return {0, jump, std::max(1 - distance / play, 0.0) / 2,
            jump * std::max(1 - distance / band, 0.0) * play / (2 * band)};
  }

 private:
  // How far from a place one must look to find samples of both sides, squared; at most a radius.
  double squared_gap(const Eigen::RowVectorXd& place) const {
    std::array<double, 2> nearest = {1, 1};
    for (Index row = 0; row < samples_.rows(); ++row) {
      double& least = nearest[is_above_[as_size(row)] ? 1 : 0];
      least = std::min(least, (samples_.row(row) - place).squaredNorm());
    }
    return std::max(nearest[0], nearest[1]);
  }

  const Piece& piece_;
  const Table& samples_;
  std::vector<bool> is_above_;
};

}  // namespace

std::vector<Uncertainty> uncertainties(const Piece& piece, const Table& places,
                                       const Table& samples) {
  std::vector<Uncertainty> result(as_size(places.rows()));
  if (!piece.below) {
    const Vector deviations = piece.fit.deviations(places);
    for (Index row = 0; row < places.rows(); ++row) {
      result[as_size(row)].deviation =
          std::min(deviations[row], (piece.highest - piece.lowest) / 2 + piece.fit.noise);
    }
    return result;
  }
  const std::array sides = {uncertainties(*piece.below, places, samples),
                            uncertainties(*piece.above, places, samples)};
  const Misplacement misplacement(piece, samples);
  for (std::size_t row = 0; row < result.size(); ++row) {
    const double* point = &places(as_index(row), 0);
    Uncertainty& own = result[row] = sides[piece.fit.spline(point) > 0 ? 1 : 0][row];
    const Uncertainty added = misplacement.at(point);
    own.jump_error = std::max(own.jump_error, added.jump_error);
    if (added.wrong_side * added.jump > own.wrong_side * own.jump) {
      own.wrong_side = added.wrong_side;
      own.jump = added.jump;
    }
  }
  return result;
}

const Spline* main_boundary(const Piece& piece, const double* point, const Table& samples) {
  const Spline* main = nullptr;
  double largest = 0;
  for (const Piece* part = &piece; part->below;
       part = (part->fit.spline(point) > 0 ? part->above : part->below).get()) {
    const double error = Misplacement(*part, samples).at(point).jump_error;
    main = error > largest ? &part->fit.spline : main;
    largest = std::max(largest, error);
  }
  return main;
}

}  // namespace annr::detail::local
