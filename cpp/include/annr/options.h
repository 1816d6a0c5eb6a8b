#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace annr {

/// How the next point is chosen.
enum class Strategy {
  Auto,     ///< Reduce the error of the chosen predictor.
  Paper,    ///< The circumcentre of the Delaunay simplex with the largest lifted volume.
  Uniform,  ///< Independent uniform points.
};

/// How values between the known points are predicted.
enum class Predictor {
  Nearest,  ///< The value at the nearest known point.
  Linear,   ///< Linear on each Delaunay simplex.
  Smooth,   ///< A Gaussian process, blended with local splines that respect jumps.
};

/// How much of each new Voronoi cell is searched for candidates.
enum class Search {
  Auto,   ///< Exact in few dimensions, otherwise Walk.
  Exact,  ///< Every vertex.
  Walk,   ///< The vertices that a short walk meets.
};

/// The settings that may differ from output to output; see those of Options.
struct OutputOptions {
  double noise = 0;
  bool estimates_noise = false;
  bool relative = false;
};

/// The goal of finding where one output crosses a level.
struct Threshold {
  double level = 0;
  std::size_t output = 0;
};

/// A learner's settings. An empty field takes a default that suits the strategy and the dimension.
struct Options {
  Strategy strategy = Strategy::Auto;
  Predictor predictor = Predictor::Nearest;
  Search search = Search::Auto;
  std::optional<double> lam;              ///< The lifting coefficient, in working coordinates.
  std::optional<double> max_angle;        ///< Clips lifted volumes; in degrees, between 0 and 90.
  std::optional<std::size_t> walk_steps;  ///< Ray casts spent on each new point.
  std::optional<std::size_t> n_initial;   ///< The size of the initial design, corners aside.
  std::optional<bool> corners;            ///< Start with the bounding box's corners.
  bool rescale = true;                    ///< Work in the bounding box scaled to the unit cube.
  bool log = false;                       ///< Values are logarithms of a density.
  std::optional<std::uint64_t> seed;
  std::optional<std::size_t> threads;  ///< Empty: the cores this process may use.
  double noise = 0;  ///< The standard deviation of a value; of its logarithm if `relative`.
  bool estimates_noise = false;  ///< Values are noisy, at a level to be found from them.
  bool labels = false;           ///< Values name classes, and have no order or size.
  bool relative = false;         ///< Values are positive; reduce their relative error.
  /// For the first outputs, in place of `noise`, `estimates_noise` and `relative`.
  std::vector<OutputOptions> by_output{};
  std::optional<Threshold> goal{};  ///< Empty: learn f everywhere.
};

/// When a run ends: at the first limit reached. At least one must be set.
struct Limits {
  std::optional<std::size_t> budget;  ///< Evaluations in total, failed and earlier ones included.
  std::optional<double> tol;          ///< The paper's epsilon: stop once max_score() is below it.
  std::optional<double> max_time;     ///< Seconds.
  std::optional<double> target_error{};  ///< Stop once estimate_error() is below it.
};

/// Why a run ended. `Rounding`: Limits::target_error is below what the few digits of the values
/// allow, and the error is as low as they do.
enum class StopReason { Budget, Tol, MaxTime, AllFailed, Exhausted, TargetError, Rounding };

}  // namespace annr
