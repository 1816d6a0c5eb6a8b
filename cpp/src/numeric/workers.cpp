#include "numeric/workers.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <vector>

namespace annr::detail {
namespace {

// Starting a thread costs some tens of microseconds, so each must get several times that in work.
constexpr double kWorkPerThread = 150;
constexpr double kWorkPerChunk = 500;
constexpr std::size_t kChunksPerThread = 16;
constexpr std::chrono::milliseconds kPollInterval{20};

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
  std::atomic<bool> failed{false};
  std::exception_ptr error;
  std::mutex mutex;  // Guards the error and the count of finished threads.
  std::condition_variable finishing;
  std::size_t finished = 0;
  const auto attempt = [&](const auto& step) noexcept {
    try {
      step();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failed.exchange(true)) {
        error = std::current_exception();
      }
    }
  };
  const auto drain = [&](std::size_t worker) {
    for (auto begin = next.fetch_add(chunk); begin < count && !failed;
         begin = next.fetch_add(chunk)) {
      task(begin, std::min(begin + chunk, count), worker);
      poll();
    }
  };
  // A task may take seconds. So the calling thread polls while it waits, and the others' polls end
  // their tasks once the loop has failed.
  const CallScope::Check abandon = [&] {
    if (failed) {
      throw std::runtime_error("the loop has ended");
    }
  };
  const auto help = [&](std::size_t worker) noexcept {
    const CallScope scope(&abandon);
    attempt([&] { drain(worker); });
    const std::lock_guard lock(mutex);
    ++finished;
    finishing.notify_one();
  };

  std::vector<std::thread> others;
  others.reserve(team);
  for (std::size_t worker = 1; worker < team; ++worker) {
    try {
      const HostScope host;  // The thread inherits the host's traps, for the host's code on it.
      others.emplace_back(help, worker);
    } catch (const std::system_error&) {
      break;  // The system has no more threads to give; the ones we have do the work.
    }
  }
  const CallScope scope;
  attempt([&] { drain(0); });
  const auto all_finish = [&] {
    std::unique_lock lock(mutex);
    return finishing.wait_for(lock, kPollInterval, [&] { return finished == others.size(); });
  };
  while (!failed && !all_finish()) {
    attempt([this] { poll(); });
  }
  for (std::thread& other : others) {
    other.join();
  }
  if (error) {
    std::rethrow_exception(error);
  }
}

}  // namespace annr::detail
