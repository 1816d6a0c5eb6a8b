// Times single smooth predictions, and counts their allocations and locks. lookup.py builds it.
//
// Reads the dimension, the numbers of points and of queries, and then the points, their values
// and the queries. Writes JSON, with times in microseconds.

#include <annr/annr.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <iostream>
#include <vector>

namespace {

std::atomic<long> allocations{0};
std::atomic<long> locks{0};

std::vector<double> read(std::size_t count) {
  std::vector<double> numbers(count);
  for (double& number : numbers) std::cin >> number;
  return numbers;
}

/// The arithmetic of a Gaussian process's mean, laid out for vector instructions.
class ProcessMean {
 public:
  ProcessMean(const std::vector<double>& points, const std::vector<double>& weights)
      : weights_(weights), axes_(points.size()), squares_(weights.size()) {
    const std::size_t n = weights.size(), d = points.size() / n;
    for (std::size_t i = 0; i < points.size(); ++i) axes_[i % d * n + i / d] = points[i];
  }

  double operator()(const double* query) {
    const std::size_t n = weights_.size();
    std::fill(squares_.begin(), squares_.end(), 0.0);
    for (std::size_t axis = 0; axis < axes_.size() / n; ++axis) {
      for (std::size_t i = 0; i < n; ++i) {
        const double difference = axes_[axis * n + i] - query[axis];
        squares_[i] += difference * difference;
      }
    }
    double mean = 0;
    for (std::size_t i = 0; i < n; ++i) mean += weights_[i] * std::exp(-squares_[i]);
    return mean;
  }

 private:
  std::vector<double> weights_, axes_, squares_;
};

/// Fills `times` with the sorted microseconds of each look-up.
template <class LookUp>
void time_each(LookUp&& look_up, const std::vector<double>& queries, std::vector<double>& times) {
  using Clock = std::chrono::steady_clock;
  const std::size_t d = queries.size() / times.size();
  for (std::size_t i = 0; i < times.size(); ++i) {
    const auto start = Clock::now();
    [[maybe_unused]] const volatile double value = look_up(&queries[i * d]);
    times[i] = std::chrono::duration<double, std::micro>(Clock::now() - start).count();
  }
  std::sort(times.begin(), times.end());
}

}  // namespace

// The linker's --wrap sends the library's calls through these. Eigen allocates with malloc.
#define COUNTED(counter, Result, name, Argument) \
  extern "C" Result __real_##name(Argument);     \
  extern "C" Result __wrap_##name(Argument a) { return ++counter, __real_##name(a); }
#ifdef COUNT_CALLS
COUNTED(allocations, void*, malloc, std::size_t)
COUNTED(allocations, void*, _Znwm, std::size_t)  // operator new
COUNTED(allocations, void*, _Znam, std::size_t)  // operator new[]
COUNTED(locks, int, pthread_mutex_lock, void*)
COUNTED(locks, int, pthread_rwlock_rdlock, void*)
COUNTED(locks, int, pthread_rwlock_wrlock, void*)
#endif

int main() {
  std::size_t d = 0, n = 0, count = 0;
  std::cin >> d >> n >> count;
  const std::vector<double> points = read(n * d), values = read(n), queries = read(count * d);

  annr::Options options;
  options.predictor = annr::Predictor::Smooth;
  options.threads = 1;
  annr::Learner model(annr::Domain::box(std::vector(d, 0.0), std::vector(d, 1.0)), options);
  model.tell(points, values);
  annr::Lookup look_up(model);
  std::vector<double> times(count);
  allocations = locks = 0;
  time_each(look_up, queries, times);
  std::cout << "{\"median\": " << times[count / 2] << ", \"slow\": " << times[count * 99 / 100];
#ifdef COUNT_CALLS
  std::cout << ", \"allocations\": " << 1.0 * allocations / count
            << ", \"locks\": " << 1.0 * locks / count;
#endif
  time_each(ProcessMean(points, values), queries, times);
  std::cout << ", \"process\": " << times[count / 2] << "}\n";
}
