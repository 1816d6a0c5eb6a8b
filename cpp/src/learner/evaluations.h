#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

namespace annr::detail {

// Values and failures exactly as they were told, in flat rows. A point may come several times.
// Since a failure never replaces a value, the order between the two lists does not matter.
struct Evaluations {
  std::size_t outputs = 0;
  std::vector<double> points{};
  std::vector<double> values{};
  std::vector<double> failed{};
  std::vector<std::string> reasons{};  // One for each failed point.
  // The standard deviation that each of `values` came with, or NaN. Empty if none had one.
  std::vector<double> deviations{};

  std::size_t value_count() const { return outputs == 0 ? 0 : values.size() / outputs; }
  std::size_t size() const { return value_count() + reasons.size(); }

  // Null if the row has none.
  const double* deviations_of(std::size_t row) const {
    return deviations.empty() ? nullptr : if_any(&deviations[row * outputs], outputs);
  }

  static const double* if_any(const double* own, std::size_t count) {
    const auto is_none = [](double deviation) { return std::isnan(deviation); };
    return own == nullptr || std::all_of(own, own + count, is_none) ? nullptr : own;
  }

  void add_value(const double* point, std::size_t dimension, const double* value,
                 const double* own_deviations) {
    if (own_deviations != nullptr) {
      deviations.resize(values.size(), NAN);
      deviations.insert(deviations.end(), own_deviations, own_deviations + outputs);
    } else if (!deviations.empty()) {
      deviations.resize(values.size() + outputs, NAN);
    }
    points.insert(points.end(), point, point + dimension);
    values.insert(values.end(), value, value + outputs);
  }

  void add_failure(const double* point, std::size_t dimension, const std::string& reason) {
    failed.insert(failed.end(), point, point + dimension);
    reasons.push_back(reason);
  }
};

// What a file holds of a run, or what it lacks.
struct History {
  Evaluations told{};
  // Those that were taken back. They are kept so that a copy of the run cannot bring them again.
  Evaluations forgotten{};
  std::size_t position = 0;  // The length of the log when this was read from it.
  bool starts_over = false;  // It stands in place of what was read before, not after that.
};

// Why a point failed.
struct Cause {
  std::string reason;        // Empty: the value was not valid.
  bool provisional = false;  // A shutdown may be to blame, so it stays out of the log for now.
};

}  // namespace annr::detail
