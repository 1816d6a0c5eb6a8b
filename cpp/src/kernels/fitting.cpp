#include "kernels/fitting.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/likelihood_slopes.h"
#include "numeric/decompositions.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

// A normal prior on a packed hyperparameter, which also starts at its mean.
struct Prior {
  double mean;
  double deviation;  // 0 fixes it.
  double lowest;
  double highest;
  double stride;  // The longest step.
};

// With 100 points or more the likelihood outweighs these; the bounds only keep numbers finite.
constexpr Prior kWeight{-1, 4, -30, 8, 3};
constexpr Prior kRoughness{-4, 6, -40, 8, 4};
constexpr Prior kRate{0, 1.2, -5, 9, 1};
constexpr Prior kWarp{0, 0.7, -7, 7, 1};
constexpr Prior kExactNugget{-14, 12, -45, 0, 5};
constexpr Prior kNoisyNugget{-6, 12, -45, 8, 4};
constexpr Prior kPower{1, 2, -3, 4, 0.5};

// Assumptions::sceptical. They leave the data less room to show that f is simple.
constexpr Prior kScepticalWeight{2.5, 1, -30, 8, 3};
constexpr Prior kScepticalRoughness{0.5, 1, -40, 8, 4};
constexpr Prior kScepticalRate{0.5, 0.3, -5, 9, 1};

// The first fit takes this many points, and this many more for each axis: with fewer, axes that
// matter look idle.
constexpr Index kFirstPoints = 100;
constexpr Index kFirstPointsPerAxis = 6;
constexpr int kFirstSteps = 40;
constexpr int kLaterSteps = 12;

// A step that gains less log-likelihood than this for each point changes the error by about as
// much.
constexpr double kLeastGain = 0.006;

constexpr double kFirstDamping = 1;
constexpr double kDampingStep = 4;

std::vector<Prior> priors_for(const Assumptions& assumptions, bool transforms) {
  const auto fixed_unless = [](bool free, Prior prior) {
    prior.deviation *= free ? 1 : 0;
    return prior;
  };
  const bool sceptical = assumptions.sceptical;
  std::vector<Prior> priors;
  for (std::size_t axis = 0; axis < assumptions.lower.size(); ++axis) {
    priors.insert(
        priors.end(),
        {sceptical ? kScepticalWeight : kWeight, sceptical ? kScepticalRoughness : kRoughness,
         sceptical ? kScepticalRate : kRate, fixed_unless(assumptions.warps, kWarp)});
  }
  priors.push_back(assumptions.noisy ? kNoisyNugget : kExactNugget);
  priors.push_back(fixed_unless(transforms, kPower));
  return priors;
}

// The values' geometric mean with their sign, or 0 if they cannot be transformed.
double transform_unit(const Observations& observations, const Assumptions& assumptions) {
  const auto values = observations.values.array();
  if (!assumptions.transforms || assumptions.basis || observations.trend.size() > 0 ||
      !((values > 0).all() || (values < 0).all())) {
    return 0;
  }
  return std::copysign(std::exp(values.abs().log().mean()), values[0]);
}

// Levenberg and Marquardt's method.
class Descent {
 public:
  Descent(const Observations& observations, const Assumptions& assumptions,
          const Hyperparameters& start)
      : unit_(start.transform.unit == 0 ? 0 : transform_unit(observations, assumptions)),
        priors_(priors_for(assumptions, unit_ != 0)),
        numbers_(pack(start)),
        model_(observations, assumptions, unpack(numbers_, unit_)) {}

  double cost() const { return model_.cost() + penalty(numbers_); }
  GaussianProcess& model() { return model_; }

  void run(int steps, const Workers& workers) {
    const double least = kLeastGain * static_cast<double>(model_.observations().size());
    int slow = 0;
    for (; steps > 0 && slow < 2 && std::isfinite(cost()); --steps) {
      workers.poll();
      const double gain = step(least);
      slow = gain == 0 ? 2 : gain < least ? slow + 1 : 0;
    }
  }

 private:
  double penalty(const Vector& numbers) const {
    double sum = 0;
    for (Index p = 0; p < numbers.size(); ++p) {
      const Prior& prior = priors_[as_size(p)];
      const double distance = prior.deviation > 0 ? (numbers[p] - prior.mean) / prior.deviation : 0;
      sum += distance * distance / 2;
    }
    return sum;
  }

  // Returns what the step gained: 0 if none promises a fair part of `least`.
  double step(double least) {
    LikelihoodSlopes slopes(model_);
    Vector& gradient = slopes.gradient;
    Matrix& hessian = slopes.information;
    Vector strides(gradient.size());
    for (Index p = 0; p < gradient.size(); ++p) {
      const Prior& prior = priors_[as_size(p)];
      strides[p] = prior.stride;
      if (prior.deviation > 0) {
        gradient[p] += (numbers_[p] - prior.mean) / (prior.deviation * prior.deviation);
        hessian(p, p) += 1 / (prior.deviation * prior.deviation);
      }
      if (prior.deviation == 0 || numbers_[p] == (gradient[p] > 0 ? prior.lowest : prior.highest)) {
        gradient[p] = 0;
        hessian.row(p).setZero();
        hessian.col(p).setZero();
        hessian(p, p) = 1;
      }
    }
    for (;; damping_ *= kDampingStep) {
      // This damping alone would hold each step to its stride.
      Matrix damped = hessian;
      damped.diagonal().array() +=
          (damping_ / strides.array() + gradient.array().abs() / 2) / strides.array();
      Vector next = numbers_ - solve_semidefinite(damped, gradient);
      for (Index p = 0; p < next.size(); ++p) {
        const Prior& prior = priors_[as_size(p)];
        next[p] = std::clamp(next[p], numbers_[p] - prior.stride, numbers_[p] + prior.stride);
        next[p] = std::clamp(next[p], prior.lowest, prior.highest);
      }
      if (!(gradient.cwiseProduct(numbers_ - next).cwiseAbs().sum() > least / 2)) {
        return 0;
      }
      GaussianProcess trial(model_.observations(), model_.assumptions(), unpack(next, unit_));
      const double gain = cost() - (trial.cost() + penalty(next));
      if (gain > 0) {
        const bool as_promised = gain > gradient.dot(numbers_ - next) / 4;
        damping_ *= as_promised ? 1 / kDampingStep : 2;
        numbers_ = next;
        model_ = std::move(trial);
        return gain;
      }
      damping_ = std::max(damping_, kFirstDamping);
    }
  }

  double unit_;
  std::vector<Prior> priors_;
  Vector numbers_;
  GaussianProcess model_;
  double damping_ = kFirstDamping;
};

// The values as they are, and their logarithms, are separate optima: both get a few steps.
Hyperparameters first_fit(const Observations& observations, const Assumptions& assumptions,
                          double unit, const Workers& workers) {
  const std::vector<Prior> priors = priors_for(assumptions, true);
  Vector means(as_index(priors.size()));
  std::transform(priors.begin(), priors.end(), means.begin(),
                 [](const Prior& prior) { return prior.mean; });
  Hyperparameters start = unpack(means, unit);
  if (assumptions.noise > 0) {
    const double variance =
        (observations.values.array() - observations.values.mean()).square().mean();
    start.nugget = std::clamp(std::log(assumptions.noise * assumptions.noise / variance),
                              kNoisyNugget.lowest, kNoisyNugget.highest);
  }
  Descent best(observations, assumptions, start);
  if (unit != 0) {
    start.transform.power = 0;
    Descent logarithms(observations, assumptions, start);
    best.run(kFirstSteps / 4, workers);
    logarithms.run(kFirstSteps / 4, workers);
    if (logarithms.cost() < best.cost()) {
      best = std::move(logarithms);
    }
  }
  best.run(kFirstSteps, workers);
  return best.model().hyperparameters();
}

}  // namespace

std::vector<Index> spread_rows(Index size, Index count) {
  Random random(0);
  std::vector<Index> rows;
  for (Index i = 0; i < count; ++i) {
    const Index first = i * size / count;
    rows.push_back(first + as_index(random.below(as_size((i + 1) * size / count - first))));
  }
  return rows;
}

GaussianProcess refit_gaussian_process(const Observations& observations,
                                       const Assumptions& assumptions, const Hyperparameters& start,
                                       int steps, const Workers& workers) {
  Descent descent(observations, assumptions, start);
  descent.run(steps, workers);
  return std::move(descent.model());
}

GaussianProcess fit_gaussian_process(const Observations& observations,
                                     const Assumptions& assumptions, const Workers& workers) {
  const Index size = observations.size();
  const Index fewest =
      kFirstPoints + kFirstPointsPerAxis * observations.points.cols() + observations.trend.cols();
  int halvings = 0;
  while ((size >> (halvings + 1)) >= fewest) {
    ++halvings;
  }
  const auto part = [&] { return observations.select(spread_rows(size, size >> halvings)); };
  Hyperparameters found =
      first_fit(part(), assumptions, transform_unit(observations, assumptions), workers);
  if (halvings == 0) {
    return {observations, assumptions, found};
  }
  for (--halvings; halvings > 0; --halvings) {
    found =
        refit_gaussian_process(part(), assumptions, found, kLaterSteps, workers).hyperparameters();
  }
  return refit_gaussian_process(observations, assumptions, found, kLaterSteps, workers);
}

}  // namespace annr::detail
