#include "models/classes/separator.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "numeric/decompositions.h"
#include "numeric/dimension.h"
#include "numeric/normal.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kTwoPi = 6.283185307179586;

// The priors are log-normal, given by a median and the deviation of the logarithm. The common
// length is about the examples' extent, and the axes' lengths differ from it by less than it may
// itself.
constexpr double kLengthSpread = 1;
constexpr double kAxisSpread = 0.7;
constexpr double kLeastLength = 1e-10;  // The search's resolution.

// Borders are taken to be sharp, yet the prior is wide enough for a few stray labels to blur one.
constexpr double kNoise = 1e-3;
constexpr double kNoiseSpread = 2.5;
constexpr double kLeastNoise = 1e-5;  // Its square keeps the covariance well above rounding.

// The variance of the process's mean, as large as that of its variation: one class may be rare.
constexpr double kBias = 1;

// An example that takes less than this share off the variance at its place is left out of the fit.
constexpr double kLeastWeight = 0.01;

// Bounds a sweep at some tens of milliseconds.
constexpr std::size_t kMaxActive = 400;

// The columns that are multiplied together: enough for Eigen's blocked loops.
constexpr Index kPanel = 48;

// So many examples may become active in any sweep, which lets a fit start from none.
constexpr std::size_t kFewestAdmitted = 16;

// Undamped parallel updates oscillate, since close examples each make the whole correction.
constexpr double kDamping = 0.6;

// A fit from nothing has time to move its lengths a hundredfold. One from an earlier fit has only a
// few new examples to take in. The first and last sweeps of the former leave the lengths alone.
constexpr int kColdSweeps = 40;
constexpr int kWarmSweeps = 3;
constexpr int kSettlingSweeps = 4;

// Rprop's usual factors (Riedmiller and Braun, 1993), and the steps in a logarithm that the
// surrogates can follow and that still matter.
constexpr double kSpeedUp = 1.2;
constexpr double kSlowDown = 0.5;
constexpr double kLongestStep = 0.25;
constexpr double kShortestStep = 0.02;

// These live on the stack: a point with two columns for each axis, and a number for each active
// example.
using Embedded = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 2 * kMaxDimension>;
using Bounded = Eigen::Array<double, Eigen::Dynamic, 1, 0, kMaxActive>;

// A fit that leaves a larger share of the examples on the wrong side takes them for noise. The
// evidence has a peak there even if the border is sharp but winding, so other starts are tried,
// whenever the examples have grown by this factor.
constexpr double kBlurred = 0.02;
constexpr double kRetrialGrowth = 1.3;

// A winding border's first length, against the thickness of the thinner class: short enough to
// follow every turn.
constexpr double kLengthPerThickness = 4;

// Where a fit from nothing begins.
enum class Start {
  Long,    // With lengths as long as the examples' extent.
  Short,   // With lengths that fit between two turns of the border.
  Thinned  // Like Long, on a random subset: of too many noisy labels, the least settled are biased.
};

// The Matern 5/2 kernel at squared distances, and its derivative by them.
template <class Array>
Array kernel(const Array& squares) {
  const Array r = (5 * squares).sqrt();
  return kBias + (1 + r + r.square() / 3) * (-r).exp();
}

ArrayXd kernel_slope(const ArrayXd& squares) {
  const ArrayXd r = (5 * squares).sqrt();
  return -5.0 / 6 * (1 + r) * (-r).exp();
}

// The normal density over its tail, phi(z) / Phi(z).
double hazard(double z) {
  constexpr double kUnderflow = -30;
  return z < kUnderflow ? -z - 1 / z : std::exp(-z * z / 2) / (std::sqrt(kTwoPi) * normal_cdf(z));
}

// The Gaussian observation that stands in for an example's sign, by its natural parameters.
struct Surrogate {
  double precision = 0;  // 0 if the other examples settle the sign: it is then inactive.
  double shift = 0;      // The precision times the observed value.
};

}  // namespace

class Separator::Fit {
 public:
  Fit(Torus torus, const double* points, std::vector<Example> examples, const Fit* earlier,
      Start start = Start::Long)
      : torus_(std::move(torus)), examples_(std::move(examples)), surrogates_(examples_.size()) {
    const std::size_t dimension = torus_.dimension();
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      axis_of_.insert(axis_of_.end(), torus_.wraps(axis) ? 2 : 1, static_cast<Index>(axis));
    }
    embedded_.resize(static_cast<Index>(examples_.size()), columns());
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      embedded_.row(static_cast<Index>(i)) = embed(points + examples_[i].id * dimension);
    }
    if (earlier != nullptr) {
      inherit(*earlier);
    } else {
      begin(start);
    }
    const bool cold = earlier == nullptr || earlier->examples_.size() * 2 < examples_.size();
    const int sweeps = cold ? kColdSweeps : kWarmSweeps;
    condition();
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      const bool climbs =
          cold ? sweep >= kSettlingSweeps && sweep < sweeps - kSettlingSweeps : sweep == 1;
      const ArrayXd gradient = climbs ? evidence_gradient() : ArrayXd();
      propagate();
      if (climbs) {
        climb(gradient);
      }
      condition();
    }
  }

  const std::vector<Example>& examples() const { return examples_; }
  double noise() const { return std::exp(2 * logs_[axes()]); }

  bool blurred() const {
    double wrong = 0;
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      const VectorXd covariances = kernel(squares_to(embedded_.row(static_cast<Index>(i))));
      wrong += examples_[i].side * covariances.dot(weights_) < 0 ? 1 : 0;
    }
    return wrong > kBlurred * static_cast<double>(examples_.size());
  }

  // The logarithm of the chance of each example's side given the others, summed.
  double held_out_log_likelihood() const {
    const std::vector<Belief> beliefs = cavities();
    double sum = 0;
    for (std::size_t i = 0; i < beliefs.size(); ++i) {
      sum += std::log(normal_cdf(examples_[i].side * beliefs[i].mean /
                                 std::sqrt(beliefs[i].variance + noise())));
    }
    return sum;
  }

  Belief belief(const double* point) const { return belief_at(embed(point)); }

  double mean(const double* point) const {
    const Embedded place = embed(point);
    Bounded squares = Bounded::Zero(active_points_.rows());
    for (Index column = 0; column < columns(); ++column) {
      squares += metric_[column] * (active_points_.col(column).array() - place[column]).square();
    }
    return (weights_.array() * kernel(squares)).sum();
  }

  double slope(const double* point, double* gradient) const {
    const VectorXd place = embed(point);
    const ArrayXd squares = squares_to(place);
    const ArrayXd rates = 2 * weights_.array() * kernel_slope(squares);
    const auto along = [&](Index column) {
      return (rates * (place[column] - active_points_.col(column).array())).sum() * metric_[column];
    };
    Index column = 0;
    for (std::size_t axis = 0; axis < torus_.dimension(); ++axis, ++column) {
      gradient[axis] = along(column);
      if (torus_.wraps(axis)) {
        gradient[axis] = (along(column + 1) * place[column] - gradient[axis] * place[column + 1]) *
                         kTwoPi / torus_.period(axis);
        ++column;
      }
    }
    return (weights_.array() * kernel(squares)).sum();
  }

 private:
  Index axes() const { return static_cast<Index>(torus_.dimension()); }
  Index columns() const { return static_cast<Index>(axis_of_.size()); }
  Index axis_of(Index column) const { return axis_of_[static_cast<std::size_t>(column)]; }

  // A periodic axis becomes a circle, on which the kernel stays positive definite.
  Embedded embed(const double* point) const {
    Embedded place(columns());
    Index column = 0;
    for (std::size_t axis = 0; axis < torus_.dimension(); ++axis) {
      if (torus_.wraps(axis)) {
        const double radius = torus_.period(axis) / kTwoPi;
        place[column++] = radius * std::cos(point[axis] / radius);
        place[column++] = radius * std::sin(point[axis] / radius);
      } else {
        place[column++] = point[axis];
      }
    }
    return place;
  }

  // Lengths are likeliest in proportion to the examples' extent.
  double typical_log_length() const {
    const double extent =
        (embedded_.colwise().maxCoeff() - embedded_.colwise().minCoeff()).maxCoeff();
    return std::log(std::max(extent, kLeastLength));
  }

  // How far from the other class an example of the thinner class can be.
  double thickness() const {
    std::array<double, 2> deepest{};
    for (Index i = 0; i < embedded_.rows(); ++i) {
      const ArrayXd squares = (embedded_.rowwise() - embedded_.row(i)).rowwise().squaredNorm();
      const double side = examples_[static_cast<std::size_t>(i)].side;
      double nearest = HUGE_VAL;
      for (Index j = 0; j < squares.size(); ++j) {
        nearest = examples_[static_cast<std::size_t>(j)].side == side
                      ? nearest
                      : std::min(nearest, squares[j]);
      }
      double& own = deepest[side > 0 ? 1 : 0];
      own = std::max(own, nearest);
    }
    return std::sqrt(std::min(deepest[0], deepest[1]));
  }

  void begin(Start start) {
    thinned_ = start == Start::Thinned;
    double log_length = typical_log_length();
    if (start == Start::Short) {
      log_length =
          std::min(log_length, std::log(std::max(kLengthPerThickness * thickness(), kLeastLength)));
    }
    logs_ = ArrayXd::Constant(axes() + 1, log_length);
    logs_[axes()] = std::log(kNoise);
    steps_ = ArrayXd::Constant(axes() + 1, kLongestStep);
  }

  void inherit(const Fit& earlier) {
    logs_ = earlier.logs_;
    steps_ = earlier.steps_;
    thinned_ = earlier.thinned_;
    std::size_t old = 0;
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      while (old + 1 < earlier.examples_.size() && earlier.examples_[old].id < examples_[i].id) {
        ++old;
      }
      if (earlier.examples_[old] == examples_[i]) {
        surrogates_[i] = earlier.surrogates_[old];
      }
    }
  }

  ArrayXd squares_to(const VectorXd& place) const {
    ArrayXd squares = ArrayXd::Zero(active_points_.rows());
    for (Index column = 0; column < columns(); ++column) {
      squares += metric_[column] * (active_points_.col(column).array() - place[column]).square();
    }
    return squares;
  }

  Belief belief_at(const VectorXd& place) const {
    const VectorXd covariances = kernel(squares_to(place));
    const VectorXd whitened = whitener_.triangularView<Eigen::Lower>() * covariances;
    return {covariances.dot(weights_), std::max(kBias + 1 - whitened.squaredNorm(), 0.0)};
  }

  // Conditions the process on the active surrogates.
  void condition() {
    metric_.resize(columns());
    for (Index column = 0; column < columns(); ++column) {
      metric_[column] = std::exp(-2 * logs_[axis_of(column)]);
    }
    active_.clear();
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      if (surrogates_[i].precision > 0) {
        active_.push_back(i);
      }
    }
    const auto count = static_cast<Index>(active_.size());
    active_points_.resize(count, columns());
    for (Index i = 0; i < count; ++i) {
      active_points_.row(i) = embedded_.row(static_cast<Index>(active_[i]));
    }
    MatrixXd covariance(count, count);
    VectorXd observed(count);
    for (Index i = 0; i < count; ++i) {
      const Surrogate& surrogate = surrogates_[active_[i]];
      covariance.col(i).tail(count - i) =
          kernel<ArrayXd>(squares_to(active_points_.row(i)).tail(count - i));
      covariance(i, i) += 1 / surrogate.precision;
      observed[i] = surrogate.shift / surrogate.precision;
    }
    whitener_ = inverse_factor(std::move(covariance));
    weights_ = whitener_.transpose() * (whitener_ * observed);
  }

  // What all the other examples say at each one.
  std::vector<Belief> cavities() const {
    std::vector<Belief> beliefs(examples_.size());
    Index rank = 0;
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      const Surrogate& own = surrogates_[i];
      if (own.precision == 0) {
        beliefs[i] = belief_at(embedded_.row(static_cast<Index>(i)));
        continue;
      }
      const double variance = 1 / whitener_.col(rank).squaredNorm();
      beliefs[i] = {own.shift / own.precision - weights_[rank++] * variance,
                    std::max(variance - 1 / own.precision, 0.0)};
    }
    return beliefs;
  }

  // Moves all surrogates at once towards those that match each example's moments. Few become active
  // in one sweep, since each takes itself for the only one.
  void propagate() {
    const std::vector<Belief> beliefs = cavities();
    std::vector<std::pair<double, std::size_t>> incumbents;
    std::vector<std::pair<double, std::size_t>> newcomers;
    for (std::size_t i = 0; i < examples_.size(); ++i) {
      const auto [mean, variance] = beliefs[i];
      const double total = variance + noise();
      const double z = examples_[i].side * mean / std::sqrt(total);
      const double excess = z + hazard(z);
      const double shrinkage = hazard(z) * excess;  // Of the variance, once the sign is known.
      Surrogate& surrogate = surrogates_[i];
      const bool active = surrogate.precision > 0;
      const bool settled =
          !(shrinkage > kLeastWeight) && !(surrogate.precision * total > kLeastWeight);
      if (settled || (thinned_ && Random(examples_[i].id).below(examples_.size()) >= kMaxActive)) {
        surrogate = {};
        continue;
      }
      const double precision = shrinkage / (total - shrinkage * variance);
      const double value = mean + examples_[i].side * std::sqrt(total) / excess;
      surrogate.precision += kDamping * (precision - surrogate.precision);
      surrogate.shift += kDamping * (precision * value - surrogate.shift);
      (active ? incumbents : newcomers).emplace_back(z, i);
    }
    const auto keep_least_settled = [&](auto& ranked, std::size_t count) {
      std::sort(ranked.begin(), ranked.end());
      for (; ranked.size() > count; ranked.pop_back()) {
        surrogates_[ranked.back().second] = {};
      }
    };
    keep_least_settled(newcomers, std::max(kFewestAdmitted, incumbents.size() / 3));
    incumbents.insert(incumbents.end(), newcomers.begin(), newcomers.end());
    keep_least_settled(incumbents, kMaxActive);
  }

  // Of the logarithm of the evidence times the prior, by logs_.
  ArrayXd evidence_gradient() const {
    ArrayXd gradient = ArrayXd::Zero(axes() + 1);
    MatrixXd sensitivity = weights_ * weights_.transpose();
    const Index count = sensitivity.cols();
    for (Index first = 0; first < count; first += kPanel) {  // The upper triangle will do.
      const Index end = std::min(first + kPanel, count);
      const auto rows = whitener_.block(first, 0, end - first, end);
      sensitivity.topLeftCorner(end, end).triangularView<Eigen::Upper>() -= rows.transpose() * rows;
    }
    for (Index i = 0; i < count; ++i) {
      const ArrayXd rates = sensitivity.col(i).head(i).array() *
                            kernel_slope(squares_to(active_points_.row(i)).head(i));
      for (Index column = 0; column < columns(); ++column) {
        const auto gaps = active_points_.col(column).head(i).array() - active_points_(i, column);
        gradient[axis_of(column)] -= 2 * metric_[column] * (rates * gaps.square()).sum();
      }
    }
    gradient[axes()] = noise() * sensitivity.trace() -
                       (logs_[axes()] - std::log(kNoise)) / (kNoiseSpread * kNoiseSpread);
    const double common = logs_.head(axes()).mean();
    gradient.head(axes()) -= (logs_.head(axes()) - common) / (kAxisSpread * kAxisSpread) +
                             (common - typical_log_length()) /
                                 (kLengthSpread * kLengthSpread * static_cast<double>(axes()));
    return gradient;
  }

  // Rprop: the gradient's size means little while the surrogates still move.
  void climb(const ArrayXd& gradient) {
    for (Index i = 0; i < logs_.size(); ++i) {
      const double length =
          std::abs(steps_[i]) * (gradient[i] * steps_[i] > 0 ? kSpeedUp : kSlowDown);
      steps_[i] = std::copysign(std::clamp(length, kShortestStep, kLongestStep), gradient[i]);
    }
    logs_ += steps_;
    logs_[axes()] = std::max(logs_[axes()], std::log(kLeastNoise));
  }

  Torus torus_;
  std::vector<Example> examples_;
  std::vector<Surrogate> surrogates_;
  std::vector<Index> axis_of_;  // Each column of the embedding.
  MatrixXd embedded_;
  ArrayXd logs_;   // Of each axis's length, then of the noise's standard deviation.
  ArrayXd steps_;  // The last ones of logs_.
  bool thinned_ = false;

  ArrayXd metric_;  // Each column's inverse squared length.
  std::vector<std::size_t> active_;
  MatrixXd active_points_;
  MatrixXd whitener_;  // The inverse of the Cholesky factor of the active surrogates' covariance.
  VectorXd weights_;
};

Separator::Separator(const Torus& torus, const double* points, std::vector<Example> examples,
                     const Separator* earlier)
    : fit_(std::make_unique<Fit>(torus, points, std::move(examples),
                                 earlier != nullptr ? earlier->fit_.get() : nullptr)),
      next_trial_(earlier != nullptr ? earlier->next_trial_ : 0) {
  const std::size_t count = fit_->examples().size();
  if (count < next_trial_ || !fit_->blurred()) {
    return;
  }
  next_trial_ = static_cast<std::size_t>(kRetrialGrowth * static_cast<double>(count));
  const auto try_from = [&](Start start) {
    auto other = std::make_unique<Fit>(torus, points, fit_->examples(), nullptr, start);
    if (other->held_out_log_likelihood() > fit_->held_out_log_likelihood()) {
      fit_ = std::move(other);
    }
  };
  try_from(Start::Short);
  if (count > kMaxActive) {
    try_from(Start::Thinned);
  }
}

Separator::~Separator() = default;

const std::vector<Separator::Example>& Separator::examples() const { return fit_->examples(); }
double Separator::noise() const { return fit_->noise(); }
Separator::Belief Separator::belief(const double* point) const { return fit_->belief(point); }

double Separator::mean(const double* point) const { return fit_->mean(point); }

double Separator::slope(const double* point, double* gradient) const {
  return fit_->slope(point, gradient);
}

}  // namespace annr::detail
