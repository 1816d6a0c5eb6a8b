#pragma once

#include <cstddef>
#include <optional>
#include <string>

namespace annr::detail {

// The cores that this process may use: those of its affinity, within its quota, rounded up.
std::size_t available_cores();

// The cores' worth of time that Linux's control groups, version 1 or 2, grant this process, as
// `docker --cpus` and Kubernetes set it. Paths are read under `root`, which tests set to a mock.
std::optional<double> cpu_quota(const std::string& root = "");

}  // namespace annr::detail
