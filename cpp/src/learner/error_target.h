#pragma once

#include <annr/learner.h>

#include <cstddef>
#include <optional>
#include <vector>

namespace annr::detail {

// Decides when a learner's estimated error is below a target for good.
//
// The estimate is made at counts of points that grow geometrically, so all estimates together
// cost a few times the last one, and a seed fixes where a serial run stops. The target is met by
// two low estimates in a row, some points apart, between which f showed nothing much larger.
class ErrorTarget {
 public:
  ErrorTarget(const Learner& learner, double target);

  // `settled`: no evaluation is running, so the run ends if the answer is yes.
  bool is_met(bool settled);

  // The latest estimate, of the worst output.
  std::optional<double> estimate() const { return estimate_; }

 private:
  struct Reading {
    std::size_t count = 0;       // Of known points.
    double error = 0;            // Of the worst output.
    std::vector<double> ranges;  // Of each output's values.
  };

  static Reading read(const Learner& learner);
  std::optional<Reading> read_earlier(std::size_t count) const;
  bool is_low(const Reading& reading) const;
  bool confirms(const Reading& earlier, const Reading& later) const;

  const Learner& learner_;
  double target_;
  std::size_t least_count_;
  std::size_t next_count_;
  bool resumed_;
  std::optional<Reading> low_;  // The last reading, if it was low.
  bool met_ = false;
  std::optional<double> estimate_;
};

}  // namespace annr::detail
