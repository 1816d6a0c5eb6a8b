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
// cost a few times the last one, and a seed fixes where a serial run stops. The target is met by
// two low estimates in a row, some points apart, between which f showed nothing new.
class ErrorTarget {
 public:
  ErrorTarget(const Learner& learner, double target);

  // `settled`: no evaluation is running, so the run ends if the answer is yes.
  bool is_met(bool settled);

  // Each of these outputs and the next are one complex number, whose errors add in quadrature.
  void set_real_parts(std::vector<std::size_t> outputs) { real_parts_ = std::move(outputs); }

  // The latest estimate, of the worst output.
  std::optional<double> estimate() const { return estimate_; }

 private:
  struct Estimate {
    std::size_t count = 0;  // Of known points.
    double error = 0;       // Of the worst output.
    std::vector<Span> spans;
    bool is_low = false;
  };

  Estimate estimate_from(const Fitted& fitted) const;
  std::optional<Estimate> estimate_earlier(const Fitted& fitted) const;
  bool varies(const Fitted& fitted, const std::vector<Span>& spans) const;
  bool confirms(const Estimate& earlier, const Estimate& later) const;

  const Learner& learner_;
  double target_;
  std::vector<std::size_t> real_parts_;
  std::size_t least_count_;
  std::size_t next_count_;
  bool resumed_;
  std::optional<Estimate> low_;  // The last estimate, if it was low.
  bool met_ = false;
  std::optional<double> estimate_;
};

}  // namespace annr::detail
