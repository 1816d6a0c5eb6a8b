#include "sampling/gains.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "models/patches/spline.h"

namespace annr::detail {
namespace {

// The covariance between more places would cost more than the model.
constexpr Index kMostCorrelated = 2048;

// A sample removes about this share of the error in the room that it serves.
constexpr double kPatchGain = 0.5;

// A sample on a jump pins the boundary down far beyond its own room.
constexpr double kJumpLeverage = 5;

// A sample lowers the error out to this many times a place's distance from the old samples,
// squared.
constexpr double kInfluence = 2.25;

// A patch averages about so many noisy values, and one more is worth one of those.
constexpr double kNoisyRepeats = 8;

// A place stands for a region, of which a sample there explains only a part. So this share of what
// it explains of itself is not counted.
constexpr float kOwnExcess = 0.75F;

// Rounding leaves variances no more exact than this.
constexpr float kLeastVariance = 1e-4F;

}  // namespace

Gains::Gains(const Surface& surface, const Goal& goal, const Table& places, const Vector& weights,
             const Vector& rooms)
    : stretch_(surface.stretch()), mapped_(places.rows(), places.cols()) {
  const Index count = places.rows();
  const GaussianProcess* process = count <= kMostCorrelated ? surface.process() : nullptr;
  Posterior posterior;
  const std::vector<Assessment> found =
      surface.assess(places, process != nullptr ? &posterior : nullptr);
  for (Vector* numbers : {&clearances_, &patch_gains_, &jump_shares_, &global_shares_, &nuggets_}) {
    numbers->setZero(count);
  }
  Vector errors(count);
  for (Index place = 0; place < count; ++place) {
    const Assessment& own = found[as_size(place)];
    local::apply_stretch(stretch_, &places(place, 0), as_size(places.cols()), &mapped_(place, 0));
    clearances_[place] = surface.clearance(&mapped_(place, 0));
    errors[place] = goal.cost(own);
    const double at_jump = own.error > 0 ? errors[place] / own.error * own.jump_error : 0;
    const double at_stake = errors[place] + (kJumpLeverage - 1) * at_jump;
    jump_shares_[place] = at_stake > 0 ? kJumpLeverage * at_jump / at_stake : 0;
    global_shares_[place] = process != nullptr ? own.global_share : 0;
    const double loudness = surface.noise_share(&places(place, 0), own.value);
    nuggets_[place] = process != nullptr ? loudness * surface.nugget_variance(own.value) : 0;
    // One more noisy value does little where the error is below the noise.
    const double noise_share =
        own.deviation > 0 ? loudness * std::pow(surface.noise() / own.deviation, 2) : 0;
    patch_gains_[place] = (1 - global_shares_[place]) * kPatchGain * at_stake * rooms[place] /
                          (1 + noise_share / kNoisyRepeats);
  }
  mean_error_ = errors.dot(weights);
  if (!(mean_error_ > 0)) {
    return;
  }
  patch_gains_ /= mean_error_;
  stakes_ = (errors.cwiseProduct(weights).cwiseProduct(global_shares_) / mean_error_).cast<float>();
  if (stakes_.sum() > 0) {
    const Vector variances = posterior.variances.cwiseMax(std::numeric_limits<double>::min());
    const Vector scales = variances.cwiseSqrt().cwiseInverse();
    correlations_ = (scales.asDiagonal() * process->covariance(posterior) * scales.asDiagonal())
                        .cwiseMax(-1)
                        .cwiseMin(1)
                        .cast<float>();
    nuggets_ = nuggets_.cwiseQuotient(variances).cwiseMin(1e30);
  }
}

Vector Gains::gains() const {
  Vector result = patch_gains_;
  if (correlations_.size() == 0) {
    return result;
  }
  // A share of the variance is half that share of the deviation.
  const Eigen::VectorXf variances = correlations_.diagonal().cwiseMax(kLeastVariance);
  const Eigen::VectorXf rates = stakes_.cwiseQuotient(2 * variances.cwiseSqrt());
  for (Index place = 0; place < result.size(); ++place) {
    const float own = rates[place] * variances[place] * variances[place];
    const float explained = correlations_.col(place).cwiseAbs2().dot(rates) - kOwnExcess * own;
    result[place] += std::max(explained, 0.0F) / (variances[place] + nuggets_[place]);
  }
  return result;
}

void Gains::crowd(const double* mapped) {
  const auto point = Eigen::RowVectorXd::Map(mapped, mapped_.cols());
  for (Index place = 0; place < mapped_.rows(); ++place) {
    const double square = (mapped_.row(place) - point).squaredNorm();
    if (square < kInfluence * clearances_[place]) {
      patch_gains_[place] *= square / (kInfluence * clearances_[place]);
      clearances_[place] = std::min(clearances_[place], square);
    }
  }
}

void Gains::take(Index place) {
  crowd(&mapped_(place, 0));
  if (correlations_.size() > 0) {
    const Eigen::VectorXf column = correlations_.col(place);
    const auto variance =
        static_cast<float>(std::max(column[place], kLeastVariance) + nuggets_[place]);
    for (Index other = 0; other < column.size(); ++other) {
      correlations_.col(other) -= column[other] / variance * column;
    }
  }
}

void Gains::take_near(const double* embedded) {
  local::Place mapped;
  local::apply_stretch(stretch_, embedded, as_size(mapped_.cols()), mapped.data());
  crowd(mapped.data());
}

}  // namespace annr::detail
