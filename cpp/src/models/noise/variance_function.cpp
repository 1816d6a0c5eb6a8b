#include "models/noise/variance_function.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "models/noise/precision.h"
#include "numeric/decompositions.h"

namespace annr::detail {
namespace {

// Ramps of these widths, as shares of a side, start every half width.
constexpr std::array<double, 3> kRampWidths = {1, 0.5, 0.25};
constexpr std::size_t kMostRamps = 8;

// The chi-squared that a ramp needs. The first needs 2 log(candidates) more, so that constant
// noise passes for varying once in 100 times.
constexpr double kSignificantScore = 6;

// Student's degrees of freedom, and the information on log s of a residual that follows it.
constexpr double kStudent = 8;
constexpr double kInformation = 2 * kStudent / (kStudent + 3);

// A normal prior on each slope, which keeps it finite where residuals are 0.
constexpr double kSlopePrecision = 0.1;
constexpr int kScoringSteps = 8;

// The noise is within this factor of its typical size.
constexpr double kWidestRatio = 100;

// Fisher's scoring for log s = terms * slopes.
class Scoring {
 public:
  Scoring(Vector sizes, Vector weights)
      : sizes_(std::move(sizes)), weights_(std::move(weights)), terms_(sizes_.size(), 0) {
    add(Vector::Ones(sizes_.size()));
  }

  const Vector& slopes() const { return slopes_; }
  double mean_log() const { return terms_.lazyProduct(slopes_).mean(); }

  void add(const Vector& term) {
    const Index count = terms_.cols() + 1;
    terms_.conservativeResize(terms_.rows(), count);
    terms_.col(count - 1) = term;
    slopes_.conservativeResize(count);
    slopes_[count - 1] = 0;
    weighted_ = kInformation * weights_.asDiagonal() * terms_;
    information_ = weighted_.transpose().lazyProduct(terms_);
    information_.diagonal().array() += kSlopePrecision;
    for (int step = 0; step < kScoringSteps; ++step) {
      const Eigen::ArrayXd squares =
          (sizes_.array() * (-terms_.lazyProduct(slopes_).array()).exp()).square();
      scores_ = weights_.array() * (kStudent - kStudent * (kStudent + 1) / (kStudent + squares));
      gradient_ = terms_.transpose().lazyProduct(scores_) - kSlopePrecision * slopes_;
      const Vector change = solve_semidefinite(information_, gradient_);
      slopes_ += change / std::max(change.cwiseAbs().maxCoeff(), 1.0);
    }
  }

  // Rao's statistic for one more term.
  double significance(const Vector& term) const {
    const Vector overlap = weighted_.transpose().lazyProduct(term);
    const Vector explained = solve_semidefinite(information_, overlap);
    const double information =
        kInformation * weights_.dot(term.cwiseAbs2()) + kSlopePrecision - overlap.dot(explained);
    return std::pow(scores_.dot(term) - gradient_.dot(explained), 2) / information;
  }

 private:
  Vector sizes_;
  Vector weights_;
  Matrix terms_;
  Matrix weighted_;
  Matrix information_;
  Vector slopes_;
  Vector scores_;
  Vector gradient_;
};

}  // namespace

VarianceFunction::VarianceFunction(const std::vector<Residual>& residuals, const Assumptions& box)
    : dimension_(box.lower.size()) {
  const Index count = as_index(residuals.size());
  std::vector<double> sizes;
  Vector weights(count);
  for (const Residual& residual : residuals) {
    weights[as_index(sizes.size())] = residual.weight;
    sizes.push_back(residual.size);
    predictions_.push_back(residual.prediction);
  }
  const double unit = typical_deviation(sizes);
  if (unit == 0) {
    return;
  }
  std::sort(predictions_.begin(), predictions_.end());
  std::vector<double> ranks(residuals.size());
  std::transform(residuals.begin(), residuals.end(), ranks.begin(),
                 [&](const Residual& residual) { return rank(residual.prediction); });

  std::vector<std::pair<Ramp, Vector>> candidates;
  for (std::size_t axis = 0; axis <= dimension_; ++axis) {
    const double lower = axis < dimension_ ? box.lower[axis] : 0;
    const double side = axis < dimension_ ? box.upper[axis] - lower : 1;
    for (const double width : kRampWidths) {
      for (int half = 0; half * width / 2 + width <= 1 && side > 0; ++half) {
        const double from = lower + half * width / 2 * side;
        auto& [ramp, heights] =
            candidates.emplace_back(Ramp{axis, from, from + width * side}, count);
        for (std::size_t row = 0; row < residuals.size(); ++row) {
          heights[as_index(row)] = height(ramp, residuals[row].point, ranks[row]);
        }
      }
    }
  }

  Scoring scoring(Vector::Map(sizes.data(), count) / unit, weights);
  while (ramps_.size() < kMostRamps) {
    double best = kSignificantScore + (ramps_.empty() ? 2 * std::log(candidates.size()) : 0);
    const std::pair<Ramp, Vector>* chosen = nullptr;
    for (const auto& candidate : candidates) {
      if (const double significance = scoring.significance(candidate.second); significance > best) {
        best = significance;
        chosen = &candidate;
      }
    }
    if (chosen == nullptr) {
      break;
    }
    ramps_.push_back(chosen->first);
    scoring.add(chosen->second);
  }
  slopes_ = scoring.slopes().tail(as_index(ramps_.size()));
  constant_ = scoring.slopes()[0] - scoring.mean_log();
}

double VarianceFunction::rank(double prediction) const {
  const auto above = std::lower_bound(predictions_.begin(), predictions_.end(), prediction);
  return static_cast<double>(above - predictions_.begin()) /
         static_cast<double>(predictions_.size());
}

double VarianceFunction::height(const Ramp& ramp, const double* point, double rank) const {
  const double place = ramp.axis < dimension_ ? point[ramp.axis] : rank;
  return std::clamp((place - ramp.from) / (ramp.to - ramp.from), 0.0, 1.0);
}

double VarianceFunction::share(const double* point, double prediction) const {
  if (is_constant()) {
    return 1;
  }
  const double own_rank = rank(prediction);
  double log = constant_;
  for (std::size_t k = 0; k < ramps_.size(); ++k) {
    log += slopes_[as_index(k)] * height(ramps_[k], point, own_rank);
  }
  return std::pow(std::clamp(std::exp(log), 1 / kWidestRatio, kWidestRatio), 2);
}

}  // namespace annr::detail
