#include "models/noise/precision.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace annr::detail {
namespace {

// Across a narrower gap, weights alone did no harm.
constexpr double kLeastGapRatio = 3;

}  // namespace

double upper_median(std::vector<double> numbers) {
  const auto middle = numbers.begin() + static_cast<std::ptrdiff_t>(numbers.size() / 2);
  std::nth_element(numbers.begin(), middle, numbers.end());
  return *middle;
}

double typical_deviation(std::vector<double> deviations) {
  deviations.erase(std::remove(deviations.begin(), deviations.end(), 0.0), deviations.end());
  return deviations.empty() ? 0 : upper_median(std::move(deviations));
}

double rough_threshold(std::vector<double> deviations) {
  std::sort(deviations.begin(), deviations.end());
  double widest = kLeastGapRatio;
  double threshold = HUGE_VAL;
  for (std::size_t i = 1; i < deviations.size(); ++i) {
    const double below = deviations[i - 1];
    const double above = deviations[i];
    if (below == 0 && above > 0) {
      return 0;
    }
    if (above > widest * below) {
      widest = above / below;
      threshold = std::sqrt(below) * std::sqrt(above);
    }
  }
  return threshold;
}

}  // namespace annr::detail
