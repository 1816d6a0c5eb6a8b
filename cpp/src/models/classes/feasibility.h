#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "numeric/workers.h"
#include "space/domain/frame.h"

namespace annr::detail {

class Classifier;

// The chance that f gives a value, judged by where it has and where it has failed. It is 1 until
// f has failed. Const members may run side by side.
class Feasibility {
 public:
  // Points are in working coordinates, here and below. Either list may be empty.
  Feasibility(const Frame& frame, const Workers& workers, const std::vector<double>& known,
              const std::vector<double>& failed);
  Feasibility(const Feasibility&) = delete;
  Feasibility& operator=(const Feasibility&) = delete;
  ~Feasibility();

  void chance(const double* points, std::size_t count, double* chances) const;

 private:
  const Workers& workers_;
  std::size_t dimension_;
  std::unique_ptr<const Classifier> classifier_;  // Null if nothing has failed.
};

}  // namespace annr::detail
