#include "export/mixing.h"

#include <algorithm>
#include <cmath>

#include "numeric/matrix.h"

namespace annr::detail::table {
namespace {

constexpr std::size_t kLeastOutputs = 17;
constexpr std::size_t kMixingNumbers = 4'000'000;  // Bounds the memory.
constexpr double kMixingShare = 0.25;              // Of each tolerance.

}  // namespace

double Mixing::mixed(std::size_t output, const double* chosen_values) const {
  const double* row = &weights[output * (chosen.size() + 1)];
  double sum = row[0];
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    sum += row[k + 1] * chosen_values[k];
  }
  return logarithmic[output] ? std::exp(std::clamp(sum, -708.0, 709.0)) : sum;
}

std::optional<Mixing> find_mixing(const Source& source, Effort& effort) {
  const std::size_t outputs = source.outputs.size();
  if (outputs < kLeastOutputs || source.outputs[0].loss == Loss::Kind::Density) {
    return {};
  }
  const std::size_t count = std::clamp<std::size_t>(kMixingNumbers / outputs, 400, 4000);
  const std::vector<double> values = source.all(source.domain.sample(count, 0));
  Matrix rest = Table::Map(values.data(), as_index(count), as_index(outputs));
  Mixing mixing;
  Vector means(rest.cols());
  Vector units(rest.cols());
  for (Index i = 0; i < rest.cols(); ++i) {
    const Source::Output& output = source.outputs[as_size(i)];
    mixing.logarithmic.push_back(output.loss == Loss::Kind::Relative);
    if (mixing.logarithmic.back()) {
      rest.col(i) = rest.col(i).array().log();
    }
    means[i] = rest.col(i).mean();
    units[i] = std::sqrt(output.tolerance.wish) * std::sqrt(output.tolerance.aim);
    rest.col(i) = (rest.col(i).array() - means[i]) / units[i];
  }
  std::vector<Vector> rows;  // Of R in the QR decomposition.
  const double enough = kMixingShare * std::sqrt(static_cast<double>(count));
  for (Index pivot = 0; rest.colwise().norm().maxCoeff(&pivot) > enough || rows.empty();) {
    if (rows.size() >= std::min(outputs / 2, count / 4)) {
      return {};
    }
    const Vector direction = rest.col(pivot).normalized();
    rows.emplace_back(rest.transpose() * direction);
    rest.noalias() -= direction * rows.back().transpose();
    mixing.chosen.push_back(as_size(pivot));
    effort.spend(1e-3 * static_cast<double>(rest.size()));
  }
  const std::size_t rank = rows.size();
  double worst_sum = 1;
  double worst_square = 1;
  for (Index i = 0; i < rest.cols(); ++i) {
    Vector shares = Vector::Zero(as_index(rank));
    std::vector<double> weights(rank + 1, means[i]);
    for (std::size_t k = rank; k-- > 0;) {
      const Index pivot = as_index(mixing.chosen[k]);
      double sum = rows[k][i];
      for (std::size_t later = k + 1; later < rank; ++later) {
        sum -= rows[k][as_index(mixing.chosen[later])] * shares[as_index(later)];
      }
      shares[as_index(k)] = rows[k][pivot] > 0 ? sum / rows[k][pivot] : 0;
      weights[k + 1] = shares[as_index(k)] * units[i] / units[pivot];
      weights[0] -= weights[k + 1] * means[pivot];
    }
    mixing.weights.insert(mixing.weights.end(), weights.begin(), weights.end());
    worst_sum = std::max(worst_sum, shares.lpNorm<1>());
    worst_square = std::max(worst_square, shares.norm());
  }
  // The chosen outputs' departures add up at worst, and in quadrature if they are independent.
  for (const std::size_t output : mixing.chosen) {
    const Tolerance& own = source.outputs[output].tolerance;
    mixing.tolerances.push_back({(1 - kMixingShare) * own.wish / worst_sum,
                                 (1 - kMixingShare) * own.aim / worst_sum,
                                 (1 - kMixingShare) * own.limit / worst_square});
  }
  return mixing;
}

}  // namespace annr::detail::table
