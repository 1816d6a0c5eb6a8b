// Every public call in a host that traps floating-point exceptions. A fault ends in SIGFPE.

#include <annr/annr.h>

#include <atomic>
#include <cmath>
#include <filesystem>
#include <limits>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "check.h"
#include "numeric/call_scope.h"
#include "numeric/workers.h"
#include "traps.h"

namespace {

using annr::Axis;
using annr::Domain;
using annr::Options;
using annr::Predictor;
using Vector = std::vector<double>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kHuge = std::numeric_limits<double>::max();

// Counts the calls of its own code that ran without its traps.
struct Host {
  void note() { untrapped += traps.in_force() ? 0 : 1; }

  std::vector<Domain> domains() {
    const auto logistic = [this](double p) {
      note();
      return std::log(p / (1 - p));
    };
    const auto bowl = [this](const double* x) {
      note();
      return x[1] >= x[0] * x[0];
    };
    const auto hollow = [this](const double* points, std::size_t count, bool* holds) {
      note();
      for (std::size_t row = 0; row < count; ++row) {
        holds[row] = std::abs(points[2 * row]) > 0.2;
      }
    };
    const Domain disc = Domain::ball({0, 0}, 1);
    return {Domain::box({-1, -1}, {1, 1}),
            disc.cut({1, 1}, {0.5}) & Domain::polytope({-1, 0, 0, -1, 1, 1}, {0.5, 0.5, 1}),
            Domain::convex({-1, 0}, {1, 1}, {0, 0.5}, bowl),
            disc.where(hollow),
            Domain::product({Axis::log(0.1, 2), Axis::periodic(-1, 1), Axis::integer(1, 3)}),
            Domain::product({Axis::distribution(logistic), Axis::fixed(0.5)})};
  }

  Traps traps;
  std::atomic<int> untrapped{0};
};

template <class Call>
void unless_refused(const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): only a trap fails.
  }
}

// A jump, and a corner in which f fails.
double value_for(const Options& options, const Vector& x) {
  if (x[0] > 0.8) {
    return options.log ? -HUGE_VAL : kNan;
  }
  const double side = x[0] + x[1] > 0.1 ? 1 : 0;
  return options.labels ? side : 2 + side + std::sin(x[0]);
}

void use_everything(Host& host, const Domain& domain, Options options, bool exports) {
  options.seed = 0;
  options.threads = 2;
  annr::Learner model(domain, options);
  model.set_interrupt_check([&] { host.note(); });
  const auto f = [&](const Vector& x) {
    host.note();
    return value_for(options, x);
  };
  annr::Limits limits;
  limits.budget = 30;
  limits.target_error = 1e-12;
  model.run(f, limits);
  model.withdraw(model.ask(3));
  model.tell_failed(model.ask_among(1, domain.sample(10, 1)));
  model.reserve(domain.sample(1, 2));
  model.forget(model.failed());
  unless_refused([&] { model.tell(domain.sample(1, 3), 1, kNan); });
  unless_refused([&] { model.tell(Vector(domain.dimension(), kNan), 1); });
  model.max_score();
  model.lam();
  model.deviations();

  Vector points = domain.sample(200, 4);
  points[0] = kHuge;
  for (const Predictor kind : {Predictor::Nearest, Predictor::Linear, Predictor::Smooth}) {
    const Vector values = model.predict(points, kind);
    annr::Lookup lookup(model, kind);
    CHECK(annr::Lookup(lookup)(&points[domain.dimension()]) == values[1]);
    unless_refused([&] { lookup(Vector(domain.dimension(), kNan).data()); });
    unless_refused([&] { model.predict_with_deviations(points, kind); });
    unless_refused([&] { model.gradient(points, kind); });
    model.estimate_error(kind);
  }
  model.feasible(points);
  model.noise();
  if (exports) {
    const auto folder =
        std::filesystem::temp_directory_path() / ("annr-" + std::to_string(std::random_device()()));
    std::filesystem::create_directory(folder);
    const annr::TableReport report = annr::export_table(model, folder / "table.c", {{0.3}});
    CHECK(report.size == std::filesystem::file_size(folder / "table.c"));
    CHECK(report.departure[0] <= 0.3);
    CHECK(std::filesystem::remove_all(folder) == 4);
  }
  CHECK(host.traps.in_force());
  CHECK(host.untrapped == 0);
}

}  // namespace

TEST_CASE("domains are made and used under traps") {
  Host host;
  for (const Domain& domain : host.domains()) {
    CHECK(domain.contains(domain.sample(1, 0).data()));
    for (const double far : {kNan, kHuge, -HUGE_VAL}) {
      CHECK(!domain.contains(Vector(domain.dimension(), far).data()));
    }
  }
  CHECK(Domain::box({0, 0}, {1e200, 1e200}).volume() == HUGE_VAL);
  CHECK_THROWS_AS(Domain::box({-kHuge}, {kHuge}), std::invalid_argument);
  CHECK_THROWS_AS(Domain::product({Axis::log(kNan, 1)}), std::invalid_argument);
  CHECK_THROWS_AS(Domain::polytope({1, 0}, {1}), std::invalid_argument);
  CHECK(host.traps.in_force());
  CHECK(host.untrapped == 0);
}

TEST_CASE("worker threads mask traps, but not for the host's code") {
  Host host;
  std::atomic<int> arrived{0};
  const auto task = [&](std::size_t /*begin*/, std::size_t /*end*/, std::size_t /*worker*/) {
    for (++arrived; arrived < 2;) {  // So that each thread takes one.
      std::this_thread::yield();
    }
    volatile double zero = 0;
    zero = 1 / zero;
    const annr::detail::HostScope scope;
    host.note();
  };
  const annr::detail::CallScope scope;
  annr::detail::Workers(2).for_each(2, 1e4, task);
  CHECK(host.untrapped == 0);
}

SLOW_TEST_CASE("every kind of run works under traps") {
  Host host;
  std::vector<Options> kinds(11);
  for (std::size_t kind = 4; kind < kinds.size(); ++kind) {
    kinds[kind].predictor = Predictor::Smooth;
  }
  kinds[1].strategy = annr::Strategy::Paper;
  kinds[2].strategy = annr::Strategy::Uniform;
  kinds[3].predictor = Predictor::Linear;
  kinds[5].log = true;
  kinds[6].labels = true;
  kinds[7].relative = true;
  kinds[8].noise = 0.1;
  kinds[9].estimates_noise = true;
  kinds[10].goal = annr::Threshold{2.5};
  for (const Options& options : kinds) {
    use_everything(host, Domain::box({-1, -1}, {1, 1}), options,
                   options.predictor == Predictor::Smooth);
  }
}

SLOW_TEST_CASE("every kind of domain is learnt under traps") {
  Host host;
  Options smooth;
  smooth.predictor = Predictor::Smooth;
  for (const Domain& domain : host.domains()) {
    CHECK(domain.volume() > 0);
    use_everything(host, domain, {}, false);
    use_everything(host, domain, smooth, true);
  }
}
