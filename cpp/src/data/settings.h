#pragma once

#include <annr/domain.h>
#include <annr/options.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace annr::detail {

// The options, checked, with every default filled in.
struct Settings {
  Settings(const Domain& domain, const Options& options);

  OutputOptions output(std::size_t number) const {
    return number < by_output.size() ? by_output[number]
                                     : OutputOptions{noise, estimates_noise, relative};
  }

  // Whether any output is so.
  bool noisy() const;
  bool any_estimated() const;
  bool any_relative() const;

  // Throws std::invalid_argument if the goal's output cannot reach its level.
  void check_goal() const;

  Strategy strategy;
  Predictor predictor;
  bool log;
  double noise;  // The standard deviation of one told value; 0 if exact or to be estimated.
  bool estimates_noise;
  bool labels;    // The only output is a class number: 0, 1, ... in order of first appearance.
  bool relative;  // Outputs are logarithms of what was told.
  std::vector<OutputOptions> by_output;
  std::optional<Threshold> goal;
  std::optional<double> lam;
  double max_lift;  // The cap on lifted volume over plain volume.
  std::uint64_t seed;
  std::size_t threads;

  bool corners;
  std::size_t n_initial;

  bool exact;
  bool defers;  // Whether changed cells may wait for a few more queries before they are explored.
  std::size_t walk_steps;
  std::size_t neighbours;     // Gathered around each cell before any ray is cast.
  double thoroughness;        // Of the search's neighbour queries; see PointIndex.
  std::size_t kept_per_cell;  // Candidates that one exploration may queue.
};

}  // namespace annr::detail
