#include <atomic>
#include <cstddef>
#include <thread>
#include <vector>

#include "check.h"
#include "numeric/call_scope.h"
#include "numeric/random.h"
#include "numeric/workers.h"
#include "space/index/point_index.h"

namespace {

using annr::detail::CallScope;

struct Interrupt {};

}  // namespace

TEST_CASE("an interrupt ends a task on another thread, while the caller waits for it") {
  std::atomic<int> started{0};
  std::atomic<int> polls{0};
  const CallScope::Check check = [&] {
    if (++polls > 2) {  // The first comes after the caller's own task.
      throw Interrupt{};
    }
  };
  const auto task = [&](std::size_t /*begin*/, std::size_t /*end*/, std::size_t worker) {
    for (++started; started < 2 || worker > 0; std::this_thread::yield()) {
      if (worker > 0) {
        CallScope::poll();
      }
    }
  };
  const CallScope scope(&check);
  CHECK_THROWS_AS(annr::detail::Workers(2).for_each(2, 1e4, task), Interrupt);
}

SLOW_TEST_CASE("an index whose long build is interrupted stays as it was") {
  annr::detail::Random random(0);
  std::vector<double> points(300'000);
  for (double& point : points) {
    point = random.uniform();
  }
  int polls = 0;
  const CallScope::Check check = [&] {
    if (++polls == 5) {
      throw Interrupt{};
    }
  };
  const CallScope scope(&check);
  annr::detail::PointIndex index(1);
  index.insert(0, points.data(), 20'000);
  CHECK(polls == 0);
  CHECK_THROWS_AS(index.insert(20'000, &points[20'000], 280'000), Interrupt);
  CHECK(index.size() == 20'000);
  CHECK(index.nearest(&points[7]).id == 7);
  index.insert(20'000, &points[20'000], 280'000);
  CHECK(index.nearest(&points[299'999]).id == 299'999);
}
