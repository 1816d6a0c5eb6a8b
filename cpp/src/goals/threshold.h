#pragma once

#include "data/context.h"
#include "goals/event.h"
#include "goals/goal.h"

namespace annr::detail {

// The probability of the inputs at which one output is predicted on the wrong side of a level. Its
// error() is the relative error of the rarer side's probability.
class ThresholdGoal final : public Goal {
 public:
  ThresholdGoal(const Context& context, const Threshold& threshold);

  bool concerns(std::size_t output) const override { return output == output_; }
  double spread() const override;
  bool is_local() const override { return true; }

  // The weights hold the chance of the wrong side, so every doubtful place costs the same. That way
  // the cost is also right for the outputs from which a model may derive this one.
  Probes probes(const Model& model, std::size_t count, Random& random) const override;
  double cost(const Assessment& prediction) const override { return prediction.error > 0 ? 1 : 0; }

  std::vector<double> error(const Model& model) const override;
  double flat_range(double /*target*/) const override { return 0; }
  bool is_discovery(const Span& before, const Span& now, double target) const override;

 private:
  const Context& context_;
  std::size_t output_;
  Event event_;
};

// A level of the user's as a working value.
double working_level(const Settings& settings, std::size_t output, double level);

}  // namespace annr::detail
