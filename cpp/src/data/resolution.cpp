#include "data/resolution.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string_view>

namespace annr::detail {
namespace {

constexpr std::size_t kMostRead = 512;

// So many different values do not all end in a zero by chance.
constexpr std::size_t kFewestValues = 12;

// With more digits, the rounding is below any model's error.
constexpr int kMostDigits = 10;

// A staircase with fewer steps is taken for the function itself; so is one whose every step has
// this many points across it.
constexpr double kFewestSteps = 50;
constexpr double kPointsPerStep = 3;

struct Decimal {
  int digits;
  int last_place;  // As a power of ten.
};

// Fourteen digits, so that a product such as 3 * 0.1 still counts as short.
Decimal as_decimal(double value) {
  std::array<char, 32> buffer{};
  static_cast<void>(std::snprintf(buffer.data(), buffer.size(), "%.13e", std::abs(value)));
  const std::string_view text(buffer.data());
  const std::size_t mark = text.find('e');
  const int zeros = static_cast<int>(mark - 1 - text.find_last_not_of('0', mark - 1));
  const int digits = 14 - zeros;
  return {digits, static_cast<int>(std::strtol(&buffer[mark + 1], nullptr, 10)) - digits + 1};
}

bool is_single(double value) {
  return std::abs(value) <= std::numeric_limits<float>::max() && static_cast<float>(value) == value;
}

}  // namespace

Resolution::Resolution(const std::vector<double>& values, std::size_t width, std::size_t column,
                       std::size_t dimension) {
  const std::size_t rows = values.size() / width;
  std::vector<double> read;
  int last_place = INT_MAX;
  bool single = true;
  for (std::size_t i = 0; i < std::min(rows, kMostRead); ++i) {
    const double value = values[i * rows / std::min(rows, kMostRead) * width + column];
    if (value != 0 && std::isfinite(value)) {
      const Decimal decimal = as_decimal(value);
      digits_ = std::max(digits_, decimal.digits);
      last_place = std::min(last_place, decimal.last_place);
      single = single && is_single(value);
      if (digits_ > kMostDigits && !single) {
        return;
      }
      read.push_back(value);
    }
  }
  std::sort(read.begin(), read.end());
  read.erase(std::unique(read.begin(), read.end()), read.end());
  if (read.size() < kFewestValues) {
    return;
  }
  digits_ = digits_ > kMostDigits ? 0 : digits_;
  decimal_ = digits_ > 0 ? std::pow(10.0, last_place) : 0;
  double steps = 0;
  for (std::size_t i = 1; i < read.size(); ++i) {
    steps += (read[i] - read[i - 1]) / std::max(step(read[i]), step(read[i - 1]));
  }
  const double across = std::pow(static_cast<double>(rows), 1 / static_cast<double>(dimension));
  if (steps < kFewestSteps || across > kPointsPerStep * steps) {
    return;
  }
  for (const double value : read) {
    mean_step_ += step(value) / static_cast<double>(read.size());
    relative_step_ += step(value) / std::abs(value) / static_cast<double>(read.size());
  }
}

double Resolution::step(double value) const {
  if (digits_ == 0) {
    return std::exp2(std::logb(value)) * std::numeric_limits<float>::epsilon();
  }
  return std::max(decimal_, std::pow(10.0, std::floor(std::log10(std::abs(value))) - digits_ + 1));
}

double Resolution::deviation(double value) const { return step(value) / std::sqrt(6.0); }

}  // namespace annr::detail
