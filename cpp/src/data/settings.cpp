#include "data/settings.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <string>

#include "numeric/cores.h"
#include "space/domain/axes.h"

namespace annr::detail {
namespace {

// A cell has about ten times more vertices with each dimension: 50,000 in 7-D.
constexpr std::size_t kMaxExactDimension = 7;

// Beyond these, a request is a slip that would cost hours or all memory.
constexpr std::size_t kMaxCornerDimension = 20;
constexpr std::size_t kMaxWalkSteps = 100000;
constexpr std::size_t kMaxThreads = 256;

// Above it, a box's corners would take most of a usual budget.
constexpr std::size_t kMaxDefaultCornerDimension = 8;

// Several simplices' worth, so that the first scores rest on more than one value each.
constexpr std::size_t kInitialPerAxis = 5;

// What a strategy spends on one cell. The paper's rule needs the very best simplex; to the default
// rule any large hole is nearly as good.
struct Effort {
  std::size_t max_exact_dimension;  // Above it, visiting every vertex costs many walks.
  std::size_t walk_steps_per_axis;
};
constexpr Effort kPaperEffort{3, 16};
constexpr Effort kAutoEffort{2, 6};

// Up to 4-D a cell has about d (d + 4) faces, and above, so many neighbours shape most of it. An
// exact cell takes half as many again, which spares it queries for the missing ones.
std::size_t neighbours_of_cell(std::size_t dimension, bool exact) {
  constexpr std::size_t kMost = 128;        // Every ray is tested against all of them.
  constexpr std::size_t kLeastPerAxis = 3;  // With fewer, most cells are open.
  const std::size_t faces = dimension * (dimension + 4);
  return std::max(std::min(exact ? faces + faces / 2 : faces, kMost), kLeastPerAxis * dimension);
}

// The leaves at the rim of a neighbourhood are most of the work, and a walk can do without them.
constexpr double kWalkThoroughness = 0.5;

// A walk seldom ends on more peaks than this.
constexpr std::size_t kKeptPerWalk = 3;

void require(bool condition, const std::string& message) {
  if (!condition) {
    throw std::invalid_argument(message);
  }
}

void check_output(const Options& options, const OutputOptions& output) {
  require(std::isfinite(output.noise) && output.noise >= 0,
          "noise must be finite and not negative");
  require(output.noise == 0 || !output.estimates_noise,
          "noise is either given or estimated, not both");
  require(!options.labels ||
              !(options.log || output.relative || output.noise > 0 || output.estimates_noise),
          "labels have no size, so they cannot be combined with log, relative or noise");
  require(!options.log || !output.relative,
          "log and relative cannot be combined: the error of a logarithm is already relative");
}

void check(const Options& options, std::size_t dimension) {
  require(!options.lam || (std::isfinite(*options.lam) && *options.lam >= 0),
          "lam must be finite and not negative");
  require(!options.max_angle || (*options.max_angle > 0 && *options.max_angle <= 90),
          "max_angle must be above 0 and at most 90 degrees");
  require(!options.walk_steps || (*options.walk_steps > 0 && *options.walk_steps <= kMaxWalkSteps),
          "walk_steps must be between 1 and " + std::to_string(kMaxWalkSteps));
  require(!options.threads || *options.threads > 0, "threads must be at least 1");
  require(options.search != Search::Exact || dimension <= kMaxExactDimension,
          "search: the exact search takes at most " + std::to_string(kMaxExactDimension) +
              " dimensions, as the number of simplices explodes; use the walk search");
  require(!options.corners.value_or(false) || dimension <= kMaxCornerDimension,
          "corners: a box in " + std::to_string(dimension) + " dimensions has too many corners");
  check_output(options, {options.noise, options.estimates_noise, options.relative});
  for (const OutputOptions& output : options.by_output) {
    check_output(options, output);
  }
  if (options.goal) {
    require(std::isfinite(options.goal->level), "goal: the level must be finite");
    require(!options.log && !options.labels, "a goal cannot be combined with log or labels");
    require(options.strategy == Strategy::Auto, "a goal needs the strategy \"auto\"");
  }
}

double lift_at(std::optional<double> degrees) {
  return degrees && *degrees < 90 ? 1 / std::cos(*degrees * (3.141592653589793 / 180)) : HUGE_VAL;
}

// 53 bits, so that the seed survives any number format that it is stored in.
std::uint64_t fresh_seed() {
  std::random_device device;
  return ((std::uint64_t{device()} << 32U) | device()) >> 11U;
}

}  // namespace

Settings::Settings(const Domain& domain, const Options& options)
    : strategy(options.strategy),
      predictor(options.predictor),
      log(options.log),
      noise(options.noise),
      estimates_noise(options.estimates_noise),
      labels(options.labels),
      relative(options.relative),
      by_output(options.by_output),
      goal(options.goal),
      lam(options.lam),
      max_lift(lift_at(options.max_angle)),
      seed(options.seed ? *options.seed : fresh_seed()),
      threads(std::min(options.threads ? *options.threads : available_cores(), kMaxThreads)) {
  const std::size_t dimension = free_axes(domain).size();
  check(options, dimension);
  if (by_output.empty()) {  // Or else the outputs' order may be settled only with the first value.
    check_goal();
  }
  const bool paper = strategy == Strategy::Paper;

  // The paper's rule sees only the hull of the points.
  corners =
      options.corners.value_or(paper && domain.is_box() && dimension <= kMaxDefaultCornerDimension);
  // Even a rough model shows which way a threshold lies, so its design ends once one can be fitted.
  n_initial = options.n_initial.value_or(goal ? dimension + 3 : kInitialPerAxis * dimension);

  const Effort effort = paper ? kPaperEffort : kAutoEffort;
  exact = options.search == Search::Auto ? dimension <= effort.max_exact_dimension
                                         : options.search == Search::Exact;
  defers = !paper;
  walk_steps = options.walk_steps.value_or(effort.walk_steps_per_axis * dimension);
  neighbours = neighbours_of_cell(dimension, paper || exact);
  thoroughness = paper || exact ? 1 : kWalkThoroughness;
  kept_per_cell = exact ? (paper ? 2 * dimension * dimension : 2 * dimension) : kKeptPerWalk;
}

bool Settings::noisy() const {
  const auto is_noisy = [](const OutputOptions& one) {
    return one.noise > 0 || one.estimates_noise;
  };
  return is_noisy(output(by_output.size())) ||
         std::any_of(by_output.begin(), by_output.end(), is_noisy);
}

bool Settings::any_estimated() const {
  return estimates_noise ||
         std::any_of(by_output.begin(), by_output.end(),
                     [](const OutputOptions& one) { return one.estimates_noise; });
}

void Settings::check_goal() const {
  if (goal && output(goal->output).relative && goal->level <= 0) {
    throw std::invalid_argument("goal: a relative output is positive, so its level must be too");
  }
}

bool Settings::any_relative() const {
  return relative || std::any_of(by_output.begin(), by_output.end(),
                                 [](const OutputOptions& one) { return one.relative; });
}

}  // namespace annr::detail
