#pragma once

#include <limits>
#include <sstream>
#include <stdexcept>

namespace annr::detail {

// Throws std::invalid_argument with the parts as its message.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.precision(std::numeric_limits<double>::digits10);
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

}  // namespace annr::detail
