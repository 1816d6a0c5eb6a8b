#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "data/context.h"
#include "data/samples.h"
#include "sampling/proposer.h"

namespace annr::detail {

class ExpertMixture;
class CensoredLogs;
class ModeSearch;

// Chooses where to evaluate a log density: mostly where that would tell most about the places that
// hold its mass, and sometimes at a border of its support, or where another mode may hide. It plans
// a few points at a time.
class PosteriorPlanner final : public Proposer {
 public:
  PosteriorPlanner(const Context& context, const Samples& samples, const VoronoiSearch& search);
  ~PosteriorPlanner() override;

  // Passes when there is too little to fit, or nothing more to gain.
  bool propose(Turn& turn) override;

 private:
  // A plan's points in order; an empty one passes its turn.
  using Plan = std::vector<std::vector<double>>;

  Plan plan(const Turn& turn);
  Plan plan_on_mixture(std::size_t turn, std::size_t size, const CensoredLogs& censored,
                       const std::vector<double>& pending_points);
  Plan plan_on_warped(std::size_t turn, const CensoredLogs& censored,
                      const std::vector<double>& pending) const;

  const Settings& settings_;
  const Frame& frame_;
  const Samples& samples_;
  const Workers& workers_;
  const VoronoiSearch& search_;
  std::unique_ptr<const ExpertMixture> mixture_;
  std::unique_ptr<ModeSearch> mode_search_;
  std::size_t warped_tried_at_ = 0;  // A number of samples.
  // Whether a warped model did better then. Plans are on warped models from there on.
  bool has_ridges_ = false;
  Plan plan_;                   // The next is last.
  std::size_t planned_at_ = 0;  // The number of samples then.
  std::size_t plan_size_ = 0;
};

}  // namespace annr::detail
