#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace annr::detail {

// Values and failures exactly as they were told, in flat rows. A point may come several times.
// Since a failure never replaces a value, the order between the two lists does not matter.
struct Evaluations {
  std::size_t outputs = 0;
  std::vector<double> points;
  std::vector<double> values;
  std::vector<double> failed;
  std::vector<std::string> reasons;  // One for each failed point.
  std::size_t position = 0;          // The length of the log when they were read from it.

  std::size_t value_count() const { return outputs == 0 ? 0 : values.size() / outputs; }
  std::size_t size() const { return value_count() + reasons.size(); }
};

// Why a point failed.
struct Cause {
  std::string reason;        // Empty: the value was not valid.
  bool provisional = false;  // A shutdown may be to blame, so it stays out of the log for now.
};

}  // namespace annr::detail
