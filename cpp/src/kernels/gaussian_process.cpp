#include "kernels/gaussian_process.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace annr::detail {
namespace {

// Times the square root of the size, which is how rounding errors in K add up.
constexpr double kRounding = 2e-16;
constexpr double kRoundingStep = 10;

// Below this share of its length, a function of the trend repeats the others and is left out.
constexpr double kDependent = 1e-10;

using Mapped = std::array<double, kMaxKernelAxes>;
using BlockOfRows = Eigen::Matrix<double, kBlock, Eigen::Dynamic>;

Eigen::Map<Vector> view(Kriging::Vector& numbers) {
  return {numbers.data(), as_index(numbers.size())};
}

template <class Rows>
void append_rows(Rows& rows, const Rows& more) {
  if (more.size() > 0) {
    rows.conservativeResize(rows.rows() + more.rows(), more.cols());
    rows.bottomRows(more.rows()) = more;
  }
}

template <class Rows>
Rows select_rows(const Rows& all, const std::vector<Index>& rows) {
  if (all.size() == 0) {
    return all;
  }
  Rows part(as_index(rows.size()), all.cols());
  for (Index row = 0; row < part.rows(); ++row) {
    part.row(row) = all.row(rows[as_size(row)]);
  }
  return part;
}

}  // namespace

Observations Observations::select(const std::vector<Index>& rows) const {
  return {select_rows(points, rows), select_rows(values, rows), select_rows(noise_shares, rows),
          select_rows(trend, rows)};
}

GaussianProcess::GaussianProcess(Observations observations, Assumptions assumptions,
                                 Hyperparameters hyperparameters)
    : observations_(std::move(observations)),
      assumptions_(std::move(assumptions)),
      hyperparameters_(std::move(hyperparameters)),
      kernel_(assumptions_.lower, assumptions_.upper, hyperparameters_.axes),
      scale_(kernel_.scale()),
      rounding_(kRounding * std::sqrt(static_cast<double>(observations_.size()))),
      nodes_(0, kernel_.dimension()) {
  if (assumptions_.basis && observations_.trend.size() == 0) {
    observations_.trend = assumptions_.basis->columns(observations_.points);
  }
  for (Index row = 0; row < observations_.size(); ++row) {
    record(row);
  }
  factorise();
  solve();
}

// Raises the nuggets until rounding does no harm. On numbers that are not finite, it never does.
void GaussianProcess::factorise() {
  Triangle& variogram = kriging_.variogram();
  variogram.resize(nodes_.rows());
  for (; rounding_ < 1; rounding_ *= kRoundingStep) {
    for (Index row = 0; row < as_index(nodes_.rows()); ++row) {
      nuggets_[as_size(row)] = nugget(observations_.values[row], noise_share(row));
    }
    for (std::size_t block = 0; block < variogram.blocks(); ++block) {
      loops().product_variogram(nodes_.block(block), nodes_.nodes((block + 1) * kBlock),
                                kernel_.axes(), variogram.block(block));
    }
    if (kriging_.factorise(nuggets_.data())) {
      return;
    }
  }
}

double GaussianProcess::noise_share(Index row) const {
  return observations_.noise_shares.size() > 0 ? observations_.noise_shares[row] : 1;
}

double GaussianProcess::noise_nugget(double value, double share) const {
  const double slope = assumptions_.noisy ? hyperparameters_.transform.slope(value) : 1;
  return scale_ * std::exp(hyperparameters_.nugget) * share * slope * slope;
}

double GaussianProcess::nugget(double value, double share) const {
  return scale_ * rounding_ + noise_nugget(value, share);
}

double GaussianProcess::noise() const {
  return std::sqrt(amplitude_ * scale_ * std::exp(hyperparameters_.nugget));
}

void GaussianProcess::record(Index row) {
  Mapped mapped;
  kernel_.map(&observations_.points(row, 0), mapped.data());
  nodes_.append_row(mapped.data());
  fitted_.push_back(hyperparameters_.transform.forward(observations_.values[row]));
  nuggets_.push_back(nugget(observations_.values[row], noise_share(row)));
}

void GaussianProcess::append(const Observations& more) {
  const Index first = observations_.size();
  append_rows(observations_.points, more.points);
  append_rows(observations_.values, more.values);
  append_rows(observations_.noise_shares, more.noise_shares);
  append_rows(observations_.trend,
              assumptions_.basis ? assumptions_.basis->columns(more.points) : more.trend);
  for (Index row = first; row < observations_.size(); ++row) {
    record(row);
    const std::size_t last = as_size(row);
    Blocks strip(kBlock, last);
    loops().product_variogram(nodes_.block(last / kBlock), nodes_.nodes(last), kernel_.axes(),
                              strip.block(0));
    std::vector<double> variogram(last);
    for (std::size_t column = 0; column < last; ++column) {
      variogram[column] = strip(last % kBlock, column);
    }
    const Kriging::Vector inverse = kriging_.append(variogram.data(), nuggets_[last]);
    if (inverse.empty()) {
      rounding_ *= kRoundingStep;
      factorise();
      if (!precisions_.empty()) {
        hold_out();
      }
    } else if (!precisions_.empty()) {
      precisions_.resize(inverse.size());
      for (std::size_t column = 0; column <= last; ++column) {
        precisions_[column] += inverse[column] * inverse[column];
      }
    }
  }
  solve();
}

void GaussianProcess::solve() {
  if (rounding_ >= 1) {
    weights_.assign(whole_blocks(nodes_.rows()), 0);
    trend_weights_.setZero(observations_.trend.cols());
    cost_ = HUGE_VAL;
    return;
  }
  whitened_ = kriging_.whiten(fitted_.data());
  const Index terms = observations_.trend.cols();
  trend_basis_.setZero(as_index(whitened_.size()), terms);
  trend_precision_ = trend_basis_;
  trend_factor_.setZero(terms, terms);
  trend_weights_.setZero(terms);
  double freedom = static_cast<double>(observations_.size() - 1);
  double log_pivots = kriging_.log_pivots(1);
  for (Index term = 0; term < terms; ++term) {
    Kriging::Vector column = kriging_.whiten(&observations_.trend(0, term));
    const double length = view(column).norm();
    for (int pass = 0; pass < 2; ++pass) {  // Twice is enough for Gram and Schmidt's method.
      for (Index earlier = 0; earlier < term; ++earlier) {
        const double part = trend_basis_.col(earlier).dot(view(column));
        view(column) -= part * trend_basis_.col(earlier);
        trend_factor_(earlier, term) += part;
      }
    }
    const double rest = view(column).norm();
    if (!(rest > kDependent * length) || freedom < 2) {
      trend_factor_(term, term) = HUGE_VAL;
      continue;
    }
    trend_factor_(term, term) = rest;
    trend_basis_.col(term) = view(column) /= rest;
    trend_weights_[term] = view(column).dot(view(whitened_));
    view(whitened_) -= trend_weights_[term] * view(column);
    column = kriging_.weights(std::move(column));
    trend_precision_.col(term) = view(column);
    log_pivots += std::log(rest);
    freedom -= 1;
  }
  for (Index term = terms; term-- > 0;) {
    trend_weights_[term] /= trend_factor_(term, term);
    trend_weights_.head(term) -= trend_weights_[term] * trend_factor_.col(term).head(term);
  }

  const double misfit = view(whitened_).squaredNorm();
  freedom = std::max(freedom, 1.0);
  amplitude_ = assumptions_.noise > 0 ? assumptions_.noise * assumptions_.noise /
                                            (scale_ * std::exp(hyperparameters_.nugget))
                                      : misfit / freedom;
  amplitude_ = std::max(amplitude_, std::numeric_limits<double>::min());
  cost_ = log_pivots + (freedom * std::log(amplitude_) + misfit / amplitude_) / 2;
  cost_ = std::isfinite(cost_) ? cost_ : HUGE_VAL;

  weights_ = kriging_.weights(whitened_);
  first_mean_ = fitted_[0] - nuggets_[0] * weights_[0];
  if (terms > 0) {
    first_mean_ -= observations_.trend.row(0).dot(trend_weights_);
  }
  Mapped first;
  kernel_.map(&observations_.points(0, 0), first.data());
  first_sum_ = loops().product_sum(first.data(), nodes_.nodes(), kernel_.axes(), weights_.data());
}

void GaussianProcess::hold_out() { precisions_ = squared_norms(kriging_.inverse_rows(0)); }

double GaussianProcess::precision(Index row) const {
  const double whole = precisions_[as_size(row)];
  const double least = std::max(whole * kDependent, std::numeric_limits<double>::min());
  return std::max(whole - trend_precision_.row(row).squaredNorm(), least);
}

double GaussianProcess::held_out(Index row) const {
  return hyperparameters_.transform.inverse(fitted_[as_size(row)] -
                                            weights_[as_size(row)] / precision(row));
}

double GaussianProcess::standard_residual(Index row) const {
  return weights_[as_size(row)] / std::sqrt(precision(row)) / std::sqrt(amplitude_);
}

double GaussianProcess::signal_share(Index row) const {
  const double noise = noise_nugget(observations_.values[row], noise_share(row));
  return assumptions_.noisy ? std::max(1 - noise * precision(row), 0.0) : 1;
}

double GaussianProcess::mean(const double* point, double* gradient) const {
  Mapped mapped;
  Mapped slopes;
  kernel_.map(point, mapped.data(), slopes.data());
  const Extended sum =
      loops().product_sum(mapped.data(), nodes_.nodes(), kernel_.axes(), weights_.data());
  const double value = hyperparameters_.transform.inverse(
      first_mean_ + ((sum.high - first_sum_.high) + (sum.low - first_sum_.low)));
  if (gradient != nullptr) {
    loops().product_gradient(mapped.data(), nodes_.nodes(), kernel_.axes(), weights_.data(),
                             gradient);
    const double slope = hyperparameters_.transform.slope(value);
    for (std::size_t axis = 0; axis < kernel_.dimension(); ++axis) {
      gradient[axis] *= slope > 0 ? slopes[axis] / slope : 0;
    }
  }
  return assumptions_.basis ? value + assumptions_.basis->sum(point, trend_weights_, gradient)
                            : value;
}

Posterior GaussianProcess::posterior(const Table& places, const Matrix& given_trend) const {
  const Matrix own_trend = assumptions_.basis ? assumptions_.basis->columns(places) : Matrix();
  const Matrix& trend = assumptions_.basis ? own_trend : given_trend;
  const std::size_t count = as_size(places.rows());
  Posterior result{
      Blocks(count, kernel_.dimension()), Blocks(count, whitened_.size()), {}, {}, {}, {}};
  for (std::size_t row = 0; row < count; ++row) {
    Mapped mapped;
    kernel_.map(&places(as_index(row), 0), mapped.data());
    result.places.set_row(row, mapped.data());
  }
  for (std::size_t block = 0; block < result.rows.blocks(); ++block) {
    loops().product_variogram(result.places.block(block), nodes_.nodes(), kernel_.axes(),
                              result.rows.block(block));
  }
  result.to_first = kriging_.condition(result.rows);

  if (assumptions_.basis) {
    result.trend_means = (trend.rowwise() - observations_.trend.row(0)) * trend_weights_;
  }
  const Index terms = trend_basis_.cols();
  result.trend_rows.setZero(as_index(whole_blocks(count)), terms);
  for (Index term = 0; term < terms; ++term) {
    auto column = result.trend_rows.col(term);
    column.head(places.rows()) = trend.col(term).array() - observations_.trend(0, term);
    for (Index earlier = 0; earlier < term; ++earlier) {
      column -= trend_factor_(earlier, term) * result.trend_rows.col(earlier);
    }
    column /= trend_factor_(term, term);
  }
  for (std::size_t block = 0; terms > 0 && block < result.rows.blocks(); ++block) {
    result.trend_rows.middleRows(as_index(block * kBlock), kBlock) -=
        BlockOfRows::Map(result.rows.block(block), kBlock, trend_basis_.rows())
            .lazyProduct(trend_basis_);
  }

  const std::vector<double> explained = squared_norms(result.rows);
  result.variances.resize(places.rows());
  for (std::size_t row = 0; row < count; ++row) {
    const double variance = 2 * result.to_first[row] + kriging_.first_nugget() - explained[row] +
                            result.trend_rows.row(as_index(row)).squaredNorm();
    result.variances[as_index(row)] = amplitude_ * std::abs(variance);
  }
  return result;
}

Vector GaussianProcess::rough_means(const Posterior& posterior) const {
  const auto whitened = Vector::Map(whitened_.data(), as_index(whitened_.size()));
  Vector changes(as_index(whole_blocks(posterior.rows.rows())));
  for (std::size_t block = 0; block < posterior.rows.blocks(); ++block) {
    changes.segment<kBlock>(as_index(block * kBlock)) =
        BlockOfRows::Map(posterior.rows.block(block), kBlock, whitened.size())
            .lazyProduct(whitened);
  }
  changes.head(posterior.trend_means.size()) += posterior.trend_means;
  return changes.head(posterior.variances.size()).unaryExpr([&](double change) {
    return hyperparameters_.transform.inverse(fitted_[0] + change);
  });
}

Matrix GaussianProcess::covariance(const Posterior& posterior) const {
  const std::size_t count = posterior.places.rows();
  const std::size_t stride = whole_blocks(count);
  Matrix result(as_index(count), as_index(count));
  Blocks variogram(kBlock, count);
  std::vector<double> dots(kBlock * stride);
  for (std::size_t block = 0; block < posterior.rows.blocks(); ++block) {
    const std::size_t end = std::min(count, (block + 1) * kBlock);
    loops().product_variogram(posterior.places.block(block), posterior.places.nodes(end),
                              kernel_.axes(), variogram.block(0));
    loops().dot_rows(posterior.rows.block(0), block + 1, posterior.rows.columns(),
                     posterior.rows.block(block), 0, dots.data(), stride);
    for (std::size_t i = block * kBlock; i < end; ++i) {
      const double own = posterior.to_first[i] + kriging_.first_nugget();
      for (std::size_t j = 0; j < i; ++j) {
        const double shared =
            own + posterior.to_first[j] - variogram(i % kBlock, j) - dots[i % kBlock * stride + j];
        result(as_index(j), as_index(i)) = amplitude_ * shared;
      }
    }
  }
  for (Index i = 0; i < result.cols(); ++i) {
    for (Index term = 0; term < posterior.trend_rows.cols(); ++term) {
      const auto column = posterior.trend_rows.col(term);
      result.col(i).head(i) += amplitude_ * column[i] * column.head(i);
    }
    result.row(i).head(i) = result.col(i).head(i).transpose();
  }
  result.diagonal() = posterior.variances;
  return result;
}

}  // namespace annr::detail
