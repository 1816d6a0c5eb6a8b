#include "space/domain/distribution_axis.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "numeric/call_scope.h"
#include "numeric/normal.h"
#include "numeric/normal_quantile.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// An end of the support within this many spreads of the table is the axis's end, so that data on it
// can be told.
constexpr double kNearEnd = 0.3;

// Two tables are of one distribution if their scores agree so well, out to the second number.
constexpr double kSameScore = 1e-5;
constexpr double kComparedScore = 4;

// Positions by score are in spreads, which keeps them in about the user's units.
struct DistributionKind final : AxisKind {
  void check(const Axis& axis) const override {
    if (axis.lower > axis.table->quantiles().front() ||
        axis.upper < axis.table->quantiles().back()) {
      refuse("a distribution's quantiles must lie within its bounds, ", axis.lower, " to ",
             axis.upper);
    }
    AxisKind::check(axis);
  }

  bool is_same(const Axis& first, const Axis& second) const override {
    const auto agrees = [](const QuantileTable& one, const QuantileTable& other) {
      return std::all_of(one.scores().begin(), one.scores().end(), [&](double score) {
        const double value = one.value(score);
        return std::abs(score) > kComparedScore || (value >= other.value(score - kSameScore) &&
                                                    value <= other.value(score + kSameScore));
      });
    };
    return agrees(*first.table, *second.table) && agrees(*second.table, *first.table);
  }

  double position(const Axis& axis, double x) const override {
    if (axis.table->is_compact()) {
      return x - axis.lower;
    }
    const double beyond = x - std::clamp(x, axis.lower, axis.upper);
    return position_at_score(axis, axis.table->score(x)) + beyond;
  }

  double position_slope(const Axis& axis, double x) const override {
    const QuantileTable& table = *axis.table;
    return table.is_compact() || !admits(axis, x) ? 1
                                                  : table.spread() / table.slope(table.score(x));
  }

  double value_at(const Axis& axis, double position) const override {
    return axis.table->is_compact() ? AxisKind::value_at(axis, position)
                                    : axis.table->value(score_at(axis, position));
  }

  double extent(const Axis& axis) const override {
    return axis.table->is_compact() ? axis.upper - axis.lower : position_at_score(axis, HUGE_VAL);
  }

  double measure(const Axis& axis) const override { return extent(axis); }
  double volume(const Axis& /*axis*/) const override { return 1; }

  double quantile(const Axis& axis, double probability) const override {
    return axis.table->value(normal_quantile(probability));
  }

  double position_at_score(const Axis& axis, double score) const override {
    const QuantileTable& table = *axis.table;
    const double first = table.scores().front();
    return table.is_compact()
               ? table.value(score) - axis.lower
               : (std::clamp(score, first, table.scores().back()) - first) * table.spread();
  }

  double score_at(const Axis& axis, double position) const override {
    const QuantileTable& table = *axis.table;
    const double first = table.scores().front();
    return table.is_compact()
               ? table.score(axis.lower + position)
               : std::clamp(first + position / table.spread(), first, table.scores().back());
  }

  double log_density(const Axis& axis, double position) const override {
    const QuantileTable& table = *axis.table;
    const double score = score_at(axis, position);
    const double slope = table.is_compact() ? table.slope(score) : table.spread();
    return log_standard_normal(score) + std::log(extent(axis) / slope);
  }

  std::array<double, 2> cut_tails(const Axis& axis) const override {
    const QuantileTable& table = *axis.table;
    return {axis.lower < table.quantiles().front() ? 0 : normal_cdf(table.scores().front()),
            axis.upper > table.quantiles().back() ? 0 : normal_cdf(-table.scores().back())};
  }
};

}  // namespace

const AxisKind& distribution_kind() {
  static constexpr DistributionKind kKind{};
  return kKind;
}

Axis distribution_axis(QuantileTable table, double lower, double upper) {
  const double near = kNearEnd * table.spread();
  const double first = table.quantiles().front();
  const double last = table.quantiles().back();
  // Rounding may put the last quantiles on the ends of the support, but hardly beyond.
  if (!(lower <= table.value(-kComparedScore) && upper >= table.value(kComparedScore))) {
    refuse("the quantiles run from ", first, " to ", last, ", beyond the support, ", lower, " to ",
           upper);
  }
  return {Axis::Kind::Distribution, first - lower < near ? std::min(lower, first) : first,
          upper - last < near ? std::max(upper, last) : last,
          std::make_shared<const QuantileTable>(std::move(table))};
}

}  // namespace annr::detail

annr::Axis annr::Axis::distribution(const std::function<double(double)>& quantile, double lower,
                                    double upper) {
  const detail::CallScope scope;
  if (!quantile) {
    detail::refuse("quantile must be callable");
  }
  const auto at_scores = [&](std::vector<double> scores) {
    for (double& score : scores) {
      const double probability = detail::normal_cdf(score);
      const detail::HostScope host;
      score = quantile(probability);
    }
    return scores;
  };
  return detail::distribution_axis(detail::tabulate(at_scores), lower, upper);
}
