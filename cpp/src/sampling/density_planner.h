#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "data/samples.h"
#include "data/settings.h"
#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

class ExpertMixture;
struct CensoredLogs;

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
  // A plan's points in order; an empty one passes its turn.
  using Plan = std::vector<std::vector<double>>;

  Plan plan(std::size_t turn, const Unknown& unknown);
  Plan plan_on_mixture(std::size_t turn, std::size_t size, const CensoredLogs& censored,
                       const std::vector<double>& pending_points);
  Plan plan_on_warped(std::size_t turn, const CensoredLogs& censored,
                      const std::vector<double>& pending) const;

  const Settings& settings_;
  const Frame& frame_;
  const Samples& samples_;
  const Workers& workers_;
  std::unique_ptr<const ExpertMixture> mixture_;
  std::size_t warped_tried_at_ = 0;  // A number of samples.
  bool has_ridges_ =
      false;   // Whether a warped model did better then. Plans are on warped models from there on.
  Plan plan_;  // The next is last.
  std::size_t planned_at_ = 0;  // The number of samples then.
  std::size_t plan_size_ = 0;
};

}  // namespace annr::detail
