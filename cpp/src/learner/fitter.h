#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "learner/snapshot.h"

namespace annr::detail {

// Gives the Snapshot of a learner's present state. If nobody holds the last one any more, it moves
// that on, so that its models start from their last fits. Either way they predict the same.
class Fitter {
 public:
  explicit Fitter(std::shared_ptr<const Context> context) : context_(std::move(context)) {}

  // `revision` differs from the last call's if the other arguments do. Calls may run side by side.
  std::shared_ptr<const Snapshot> fit(std::size_t revision, const Ledger& ledger,
                                      const Samples& samples, const Values& values) {
    const std::lock_guard lock(mutex_);
    if (revision_ != revision) {
      const bool is_shared = last_.use_count() != 1;
      // The copy of a shared pointer orders us after the last reader who let go of it.
      std::shared_ptr<Snapshot> next = is_shared ? std::make_shared<Snapshot>(context_) : last_;
      last_.reset();
      revision_.reset();
      next->follow(ledger, samples, values);
      last_ = std::move(next);
      revision_ = revision;
    }
    return last_;
  }

  // For samples that do not follow from the last ones.
  void clear() {
    const std::lock_guard lock(mutex_);
    last_.reset();
    revision_.reset();
  }

 private:
  std::shared_ptr<const Context> context_;
  std::mutex mutex_;
  std::shared_ptr<Snapshot> last_;
  std::optional<std::size_t> revision_;
};

}  // namespace annr::detail
