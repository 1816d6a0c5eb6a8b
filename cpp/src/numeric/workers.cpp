#include "numeric/workers.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace annr::detail {
namespace {

// Starting a thread costs some tens of microseconds, so each must get several times that in work.
constexpr double kWorkPerThread = 150;
constexpr double kWorkPerChunk = 500;
constexpr std::size_t kChunksPerThread = 16;

}  // namespace

void Workers::for_each(std::size_t count, double microseconds_each, const Task& task) const {
  const double work = static_cast<double>(count) * microseconds_each;
  const std::size_t team =
      std::min({threads_, count, static_cast<std::size_t>(work / kWorkPerThread)});
  auto chunk = static_cast<std::size_t>(kWorkPerChunk / std::max(microseconds_each, 1e-3));
  if (team > 1) {
    chunk = std::min(chunk, count / (team * kChunksPerThread));
  }
  chunk = std::max<std::size_t>(chunk, 1);
  if (count <= chunk) {
    if (count > 0) {
      task(0, count, 0);
    }
    return;
  }

  std::atomic<std::size_t> next{0};
  std::exception_ptr error;
  std::mutex error_mutex;
  const auto drain = [&](std::size_t worker) noexcept {
    const CallScope scope;
    try {
      for (auto begin = next.fetch_add(chunk); begin < count; begin = next.fetch_add(chunk)) {
        task(begin, std::min(begin + chunk, count), worker);
        if (worker == 0) {
          poll();
        }
      }
    } catch (...) {
      next = count;
      const std::lock_guard lock(error_mutex);
      if (!error) {
        error = std::current_exception();
      }
    }
  };

  std::vector<std::thread> others;
  others.reserve(team);
  for (std::size_t worker = 1; worker < team; ++worker) {
    try {
      const HostScope host;  // The thread inherits the host's traps, for the host's code on it.
      others.emplace_back(drain, worker);
    } catch (const std::system_error&) {
      break;  // The system has no more threads to give; the ones we have do the work.
    }
  }
  drain(0);
  for (std::thread& other : others) {
    other.join();
  }
  if (error) {
    std::rethrow_exception(error);
  }
}

}  // namespace annr::detail
