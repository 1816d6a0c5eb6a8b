#pragma once

#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "export/box.h"
#include "export/chart.h"
#include "export/effort.h"
#include "export/loss.h"
#include "numeric/random.h"

namespace annr::detail::table {

// One value for each of the user's points.
using Function = std::function<std::vector<double>(const std::vector<double>& points)>;

// A function to tabulate, with what all steps of its fit share.
struct Target {
  std::vector<double> operator()(const std::vector<double>& points) const {
    if (points.empty()) {
      return {};
    }
    std::vector<double> values = function(chart.to_user(points));
    // About what a smooth model of 1,000 points takes.
    effort.spend(static_cast<double>(2 * points.size()));
    for (double& value : values) {
      value = loss.kind == Loss::Kind::Density ? std::max(value, kImpossible) : value;
      seen = {std::min(seen.first, value), std::max(seen.second, value)};
    }
    return values;
  }

  Draws evaluated(Draws draws) const {
    draws.values = (*this)(draws.points);
    return draws;
  }

  bool labels() const { return loss.kind == Loss::Kind::Labels; }

  const Chart& chart;
  Function function;
  Loss loss;
  Scale scale;
  double wish;  // While it converges fast, a fit goes on to this share of its allowance.
  Effort& effort;
  Random& random;
  mutable std::pair<double, double> seen{HUGE_VAL, -HUGE_VAL};  // The range of its values so far.
};

}  // namespace annr::detail::table
