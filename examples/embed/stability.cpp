// When is a pendulum on a shaking pivot stable? Small swings obey Mathieu's equation,
//
//   x'' + (a - 2 q cos 2t) x = 0,
//
// where a is gravity (negative when upside down) and q the strength of the shaking. Each answer
// takes an integration, so the program learns a lookup table and draws its chart from that.

#include <annr/annr.h>

#include <cmath>
#include <cstddef>
#include <iostream>
#include <string>
#include <vector>

namespace {

struct State {
  double angle;
  double speed;

  State operator+(State other) const { return {angle + other.angle, speed + other.speed}; }
  State operator*(double factor) const { return {angle * factor, speed * factor}; }
};

// Runge-Kutta over one period of the shaking.
State after_one_period(State state, double a, double q) {
  constexpr int kSteps = 200;
  constexpr double kStep = 3.141592653589793 / kSteps;
  const auto rate = [&](double time, State at) {
    return State{at.speed, (2 * q * std::cos(2 * time) - a) * at.angle};
  };
  for (int step = 0; step < kSteps; ++step) {
    const double time = step * kStep;
    const State k1 = rate(time, state);
    const State k2 = rate(time + kStep / 2, state + k1 * (kStep / 2));
    const State k3 = rate(time + kStep / 2, state + k2 * (kStep / 2));
    const State k4 = rate(time + kStep, state + k3 * kStep);
    state = state + (k1 + k2 * 2 + k3 * 2 + k4) * (kStep / 6);
  }
  return state;
}

// Positive where swings stay bounded: by Floquet's theorem, where the map over one period has a
// trace between -2 and 2. It is capped, so that evaluations go near the boundary.
double stability_margin(const std::vector<double>& point) {
  const double trace = after_one_period({1, 0}, point[0], point[1]).angle +
                       after_one_period({0, 1}, point[0], point[1]).speed;
  return std::tanh((4 - trace * trace) / 8);
}

void draw_chart(const annr::Learner& table) {
  constexpr int kColumns = 72;
  constexpr int kRows = 18;
  const std::vector<double>& low = table.domain().lower();
  const std::vector<double>& high = table.domain().upper();
  std::cout << "Stable (#) for a from " << low[0] << " to " << high[0] << ", across, and q from "
            << low[1] << " to " << high[1] << ", upwards:\n";
  for (int row = kRows - 1; row >= 0; --row) {
    for (int column = 0; column < kColumns; ++column) {
      const double a = low[0] + (high[0] - low[0]) * (column + 0.5) / kColumns;
      const double q = low[1] + (high[1] - low[1]) * (row + 0.5) / kRows;
      std::cout << (table.predict({a, q})[0] > 0 ? '#' : '.');
    }
    std::cout << '\n';
  }
}

// The share of random points at which the table gives the simulator's verdict.
double agreement(const annr::Learner& table) {
  constexpr std::size_t kTrials = 2000;
  const std::vector<double> points = table.domain().sample(kTrials, /*seed=*/1);
  const std::vector<double> margins = table.predict(points);
  double agreed = 0;
  for (std::size_t trial = 0; trial < kTrials; ++trial) {
    const double simulated = stability_margin({points[2 * trial], points[2 * trial + 1]});
    agreed += (margins[trial] > 0) == (simulated > 0) ? 1 : 0;
  }
  return agreed / kTrials;
}

}  // namespace

// An argument sets the number of simulations.
int main(int argc, char** argv) {
  annr::Options options;
  options.predictor = annr::Predictor::Smooth;
  options.seed = 0;
  annr::Learner table(annr::Domain::box({-2, 0}, {10, 4}), options);

  annr::Limits limits;
  limits.budget = argc > 1 ? std::stoul(argv[1]) : 600;
  table.run(stability_margin, limits);

  draw_chart(table);
  const double share = agreement(table);
  std::cout << "After " << table.known_count() << " simulations, the table is right at "
            << 100 * share << "% of random points.\n";
  return share > (table.known_count() < 600 ? 0.8 : 0.97) ? 0 : 1;
}
