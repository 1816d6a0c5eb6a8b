#pragma once

#include <annr/learner.h>

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "goals/goal.h"
#include "learner/fitted.h"

namespace annr::detail {

// Decides when a learner's estimated error is below a target for good.
//
// The estimate is made at counts of points that grow geometrically, so all estimates together
// cost a few times the last one, and a seed fixes where a serial run stops. The target is met if
// the estimate is low, and so is that of a model without the last tenth of the points, after those
// have tested its forecasts and shown nothing new. That depends on the points alone, so running a
// finished script again costs no evaluation.
class ErrorTarget {
 public:
  ErrorTarget(const Learner& learner, double target);

  // `settled`: no evaluation is running, so the run ends if the answer is yes.
  bool is_met(bool settled);

  // Each of these outputs and the next are one complex number, whose errors add in quadrature.
  void set_real_parts(std::vector<std::size_t> outputs) { real_parts_ = std::move(outputs); }

  // The latest estimate, of the worst output.
  std::optional<double> estimate() const {
    return latest_ ? std::optional(latest_->error) : std::nullopt;
  }

  // The largest error that the rounding of an output causes, if that is above the target; else 0.
  // Such an output meets the target once it is near that error.
  double unreachable_error() const { return latest_ ? latest_->unreachable : 0; }

 private:
  struct Estimate {
    std::size_t count = 0;  // Of known points.
    double error = 0;       // Of the worst output.
    std::vector<Span> spans;
    double unreachable = 0;
    bool is_low = false;
  };

  Estimate judge(const Fitted& fitted, const Goal& goal, std::vector<double> errors) const;
  bool varies(const Fitted& fitted, const Goal& goal, const std::vector<Span>& spans) const;
  bool is_confirmed(const Fitted& fitted, const Goal& goal, const Estimate& latest) const;

  const Learner& learner_;
  double target_;
  std::vector<std::size_t> real_parts_;
  std::size_t least_count_;
  std::size_t next_count_;
  std::optional<Estimate> latest_;
  bool met_ = false;
};

}  // namespace annr::detail
