// Distributions as axes, rare events and the threshold goal, against closed forms.

#include <annr/annr.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <vector>

#include "check.h"
#include "goals/event_probability.h"
#include "goals/thinning.h"
#include "models/error_shapes.h"
#include "numeric/normal_quantile.h"
#include "space/domain/axes.h"

namespace {

using annr::Axis;
using annr::Domain;
namespace inner = annr::detail;

double exponential_quantile(double probability) { return -std::log1p(-probability); }

Domain standard_normals(std::size_t dimension) {
  return Domain::product(std::vector(dimension, Axis::distribution(inner::normal_quantile)));
}

TEST_CASE("normal_quantile inverts the distribution function") {
  for (int tenths = -80; tenths <= 40; ++tenths) {
    CHECK_NEAR(inner::normal_quantile(inner::normal_cdf(tenths / 10.0)), tenths / 10.0, 1e-8);
  }
}

TEST_CASE("a distribution's axis has its quantiles, its density and its tails") {
  const Axis axis = Axis::distribution(exponential_quantile, 0);
  const auto [kind, lower, upper] = axis;
  CHECK(kind == Axis::Kind::Distribution);
  CHECK(lower == 0);
  CHECK_NEAR(upper, 27.38, 0.01);
  CHECK(inner::cut_tails(axis)[0] == 0);
  CHECK_NEAR(inner::cut_tails(axis)[1], std::exp(-upper), 1e-15);
  for (const double probability : {1e-6, 0.03, 0.4, 0.9, 1 - 1e-6}) {
    const double x = exponential_quantile(probability);
    const double place = inner::position(axis, x);
    CHECK_NEAR(inner::quantile(axis, probability) / x, 1, 1e-5);
    CHECK_NEAR(inner::value_at(axis, place) / x, 1, 1e-12);
    const double per_unit = inner::position_slope(axis, x) / inner::extent(axis);
    CHECK_NEAR(inner::log_density(axis, place) + std::log(per_unit), -x, 1e-3);
  }
}

TEST_CASE("what is no continuous distribution is refused") {
  CHECK_THROWS_AS(Axis::distribution(nullptr), std::invalid_argument);
  CHECK_THROWS_AS(Axis::distribution([](double p) { return std::floor(4 * p); }),
                  std::invalid_argument);
  CHECK_THROWS_AS(Axis::distribution([](double p) { return -p; }), std::invalid_argument);
  CHECK_THROWS_AS(Axis::distribution([](double) { return NAN; }), std::invalid_argument);
  CHECK_THROWS_AS(Axis::distribution(exponential_quantile, 1), std::invalid_argument);
  CHECK_THROWS_AS(Domain::product({{Axis::Kind::Distribution, 0, 1}}), std::invalid_argument);
}

TEST_CASE("picks by stake are unbiased, and as many as asked for") {
  const std::vector<double> stakes{50, 0, 1, 2, 3, 1, 2, 3, 20, 4};
  std::vector<double> sums(stakes.size());
  inner::Random random(1);
  for (int trial = 0; trial < 4000; ++trial) {
    const std::vector<inner::Pick> picks = inner::pick_by_stake(stakes, 5, random);
    CHECK(picks.size() == 5);
    for (const inner::Pick& pick : picks) {
      sums[pick.row] += 1 / pick.chance / 4000;
    }
  }
  for (std::size_t row = 0; row < stakes.size(); ++row) {
    CHECK_NEAR(sums[row], stakes[row] > 0 ? 1 : 0, 0.1);
  }
}

// Two opposite half-spaces, on a response that is flat but for its jumps or that slopes to them.
SLOW_TEST_CASE("the sampler finds both parts of a rare event, with a slope and without") {
  for (const bool jumps : {false, true}) {
    const std::size_t dimension = jumps ? 4 : 12;
    const inner::Frame frame(standard_normals(dimension), true);
    const inner::Response response = [&](const double* points, std::size_t count, double* values,
                                         double* deviations) {
      std::vector<double> z(dimension);
      for (std::size_t row = 0; row < count; ++row) {
        frame.to_scores(points + row * dimension, z.data());
        const double along = (z[0] + z[1] - z[2] + z[3]) / 2;
        const double margin = std::min(5.5 - along, 10 * (5.6 + along));
        values[row] = jumps ? std::copysign(1, margin) : margin;
      }
      std::fill_n(deviations, deviations != nullptr ? count : 0, 0.0);
    };
    inner::Random random(3);
    const inner::EventSampler sampler(frame, response, {-HUGE_VAL, 0}, {}, {2000, 3}, random);
    const inner::Tally found = inner::tally(sampler, 0, 1U << 16U, random);
    CHECK_NEAR(found.value, inner::normal_cdf(-5.5) + inner::normal_cdf(-5.6), 4 * found.error);
    CHECK(found.error < 0.03 * found.value);
  }
}

TEST_CASE("the shapes of an error are standard, and go together between the same samples") {
  const inner::Context context(Domain::box({0}, {1}), {});
  inner::Samples samples{1, 1, false, 0, {0, 0.2, 0.4, 0.6, 0.8, 1}, {0, 3, -1, 2, 0.5, -2}};
  inner::Random random(0);
  const inner::Table shapes =
      inner::error_shapes(context, samples, {0}, {0.1, 0.101, 0.9}, 2000, random);
  const auto moment = [&](inner::Index a, inner::Index b) {
    return shapes.row(a).dot(shapes.row(b)) / 2000;
  };
  CHECK_NEAR(moment(0, 0), 1, 0.1);
  CHECK_NEAR(moment(2, 2), 1, 0.1);
  CHECK(moment(0, 1) > 0.9);
  CHECK(moment(0, 2) < 0.7);
}

SLOW_TEST_CASE("a threshold gives the probability that a load exceeds a strength") {
  annr::Options options;
  options.goal = annr::Threshold{0, 1};
  options.seed = 0;
  const Axis strength = Axis::distribution([](double p) { return 8 + inner::normal_quantile(p); });
  annr::Learner learner(Domain::product({strength, Axis::distribution(exponential_quantile, 0)}),
                        options);
  annr::Limits limits;
  limits.budget = 24;
  learner.run([](const std::vector<double>& x) { return std::vector{1.0, x[0] - x[1]}; }, limits);
  annr::Condition failure;
  failure.below = 0;
  failure.output = 1;
  const annr::Probability found = annr::probability(learner, failure);
  CHECK_NEAR(found.value / std::exp(-7.5), 1, 0.02);
  CHECK(found.lower < found.value);
  CHECK(found.upper < 1.1 * found.value);
  CHECK(found.warnings.empty());
  failure.output = 2;
  CHECK_THROWS_AS(annr::probability(learner, failure), std::invalid_argument);
}

}  // namespace
