#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "base/samples.h"
#include "base/settings.h"
#include "base/workers.h"
#include "domain/frame.h"

namespace annr::detail {

class Landscape;

// Chooses where to evaluate a log density: mostly where that would tell most about the places that
// hold its mass, and sometimes at a border of its support, or where another mode may hide. It plans
// a few points at a time.
class PosteriorPlanner {
 public:
  // Points without a value, in working coordinates.
  struct Unknown {
    std::vector<double> pending;
    std::vector<double> failed;
  };

  PosteriorPlanner(const Settings& settings, const Frame& frame, const Samples& samples,
                   const Workers& workers);
  PosteriorPlanner(const PosteriorPlanner&) = delete;
  PosteriorPlanner& operator=(const PosteriorPlanner&) = delete;
  ~PosteriorPlanner();

  // Writes the point for a turn, which is the number of points so far. Returns false to leave it to
  // a search that needs no model: when there is too little to fit, or nothing more to gain.
  bool propose(std::size_t turn, const std::function<Unknown()>& unknown, double* working);

 private:
  void plan(std::size_t turn, const Unknown& unknown);

  const Settings& settings_;
  const Frame& frame_;
  const Samples& samples_;
  const Workers& workers_;
  std::unique_ptr<const Landscape> landscape_;
  std::vector<std::vector<double>> plan_;  // The next is last; an empty one passes its turn.
  std::size_t planned_at_ = 0;             // The number of samples then.
  std::size_t plan_size_ = 0;
};

}  // namespace annr::detail
