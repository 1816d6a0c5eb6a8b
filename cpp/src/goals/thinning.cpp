#include "goals/thinning.h"

#include <algorithm>
#include <functional>

namespace annr::detail {

// Systematic sampling, at the rate of Fearnhead and Clifford (2003).
std::vector<Pick> pick_by_stake(const std::vector<double>& stakes, std::size_t count,
                                Random& random) {
  std::vector<double> sorted = stakes;
  std::sort(sorted.begin(), sorted.end(), std::greater<>());
  double rest = 0;
  double certain = 0;  // Rows with this stake or more are always picked.
  for (std::size_t rank = sorted.size(); rank-- > 0;) {
    rest += sorted[rank];
    if (rank < count && sorted[rank] <= rest / static_cast<double>(count - rank)) {
      certain = rest / static_cast<double>(count - rank);
    }
  }
  std::vector<Pick> picks;
  double due = random.uniform();
  for (std::size_t row = 0; row < stakes.size(); ++row) {
    const double chance = stakes[row] > 0 ? std::min(stakes[row] / certain, 1.0) : 0;
    due += chance;
    if (due >= 1) {
      due -= 1;
      picks.push_back({row, chance});
    }
  }
  return picks;
}

}  // namespace annr::detail
