#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "models/assessment.h"
#include "models/model.h"
#include "models/probes.h"
#include "numeric/random.h"
#include "space/domain/frame.h"

namespace annr::detail {

// The range of one output's working values.
struct Span {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  double width() const { return high > low ? high - low : 0; }
};

// What an error costs, and where. The Planner lowers the mean cost, and Limits::target_error is a
// bound on error(). This base is the default goal: the absolute error of the working values,
// everywhere. For relative outputs those are logarithms, which makes it the relative error.
class Goal {
 public:
  explicit Goal(const Frame& frame) : frame_(frame) {}
  Goal(const Goal&) = delete;
  Goal& operator=(const Goal&) = delete;
  virtual ~Goal() = default;

  // Whether the output has any cost.
  virtual bool concerns(std::size_t /*output*/) const { return true; }

  // How many times wider than the inputs' distribution the points are spread that ignore the
  // values.
  virtual double spread() const { return 1; }

  // Whether errors cost only where probes() leads. Then points are not tried at the walls, nor left
  // to the Voronoi search, which refines wherever values vary.
  virtual bool is_local() const { return false; }

  // About `count` places, whose weights turn a sum of costs into their mean.
  virtual Probes probes(const Model& model, std::size_t count, Random& random) const;

  // The expected cost of a prediction's error.
  virtual double cost(const Assessment& prediction) const { return prediction.error; }

  // Of each output; 0 for one that it does not concern.
  virtual std::vector<double> error(const Model& model) const { return model.estimate_error(); }

  // The error() of a model, raised as far as later samples show that it understates its errors, or
  // miss the places where it expects them.
  virtual std::vector<double> confirmed_error(const Model& model, const Samples& later) const;

  // Values within this range of each other have not shown enough for error() to be below `target`.
  virtual double flat_range(double target) const { return target; }

  // Whether the values have grown so much that the search is still climbing a new feature, and no
  // error() is to be trusted. `target` is the error that is aimed at.
  virtual bool is_discovery(const Span& before, const Span& now, double target) const;

 protected:
  const Frame& frame() const { return frame_; }

 private:
  const Frame& frame_;
};

// The error of a log density, weighted by the density. Its model tests its own forecasts.
class DensityGoal final : public Goal {
 public:
  using Goal::Goal;
  std::vector<double> confirmed_error(const Model& model, const Samples& /*later*/) const override {
    return error(model);
  }
  bool is_discovery(const Span& before, const Span& now, double target) const override;
};

// The share of the domain that gets the wrong label. Later points lie on the borders, where half of
// all forecasts fail, so only a new class counts against the model.
class BordersGoal final : public Goal {
 public:
  using Goal::Goal;
  std::vector<double> confirmed_error(const Model& model, const Samples& /*later*/) const override {
    return error(model);
  }
  bool is_discovery(const Span& before, const Span& now, double target) const override;
};

}  // namespace annr::detail
