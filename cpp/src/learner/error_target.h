#pragma once

#include <annr/learner.h>

#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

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
  // Of one output's values, as the core works with them.
  struct Span {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;

    double width() const { return high > low ? high - low : 0; }
  };

  struct Reading {
    std::size_t count = 0;  // Of known points.
    double error = 0;       // Of the worst output.
    std::vector<Span> spans;
  };

  static std::vector<Span> spans_of(const Learner& learner);
  Reading read(const Learner& learner) const;
  std::optional<Reading> read_earlier(std::size_t count) const;
  bool is_low(const Reading& reading) const;
  bool varies(const Reading& reading) const;
  bool confirms(const Reading& earlier, const Reading& later) const;

  const Learner& learner_;
  double target_;
  std::vector<std::size_t> real_parts_;
  std::size_t least_count_;
  std::size_t next_count_;
  bool resumed_;
  std::optional<Reading> low_;  // The last reading, if it was low.
  bool met_ = false;
  std::optional<double> estimate_;
};

}  // namespace annr::detail
