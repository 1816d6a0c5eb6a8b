// The files' formats are in Linux's proc_pid_mountinfo(5), cgroups(7) and sched-bwc.rst.

#include "numeric/cores.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace annr::detail {
namespace {

// Where a hierarchy of control groups is mounted, and which of its groups is at the top there.
struct GroupMount {
  bool unified;  // Version 2.
  std::string top;
  std::string folder;
};

bool lists_cpu(const std::string& controllers) {
  return (',' + controllers + ',').find(",cpu,") != std::string::npos;
}

// mountinfo writes a space as \040. The top folder becomes "", so that paths can be appended.
std::string mount_path(const std::string& field) {
  std::string path;
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (field[i] == '\\' && i + 3 < field.size()) {
      const auto digit = [&](std::size_t place) { return field[i + place] - '0'; };
      path += static_cast<char>(64 * digit(1) + 8 * digit(2) + digit(3));
      i += 3;
    } else {
      path += field[i];
    }
  }
  return path == "/" ? "" : path;
}

std::vector<GroupMount> cpu_mounts(const std::string& root) {
  std::vector<GroupMount> mounts;
  std::ifstream file(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(file, line);) {
    std::istringstream fields(line);
    std::string skipped, top, folder, type, options;
    fields >> skipped >> skipped >> skipped >> top >> folder;
    while (fields >> skipped && skipped != "-") {
    }
    fields >> type >> skipped >> options;
    if (type == "cgroup2" || (type == "cgroup" && lists_cpu(options))) {
      mounts.push_back({type == "cgroup2", mount_path(top), root + mount_path(folder)});
    }
  }
  return mounts;
}

// "No limit" is written as "max" in version 2, and as -1 in version 1.
std::optional<double> quota_of_group(const std::string& folder, bool unified) {
  double time = 0;
  double period = 0;
  if (unified) {
    std::ifstream(folder + "/cpu.max") >> time >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> time;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? std::optional(time / period) : std::nullopt;
}

std::size_t allowed_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) {
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

}  // namespace

std::optional<double> cpu_quota(const std::string& root) {
  const std::vector<GroupMount> mounts = cpu_mounts(root);
  std::optional<double> least;
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(file, id, ':') &&
                                           std::getline(file, controllers, ':') &&
                                           std::getline(file, group);) {
    for (const GroupMount& mount : mounts) {
      const bool governs = mount.unified ? controllers.empty() : lists_cpu(controllers);
      const bool visible = (group + '/').rfind(mount.top + '/', 0) == 0 &&
                           (group + '/').find("/../") == std::string::npos;
      if (!governs || !visible) {
        continue;
      }
      // A group's parents limit it too, as a pod does its containers.
      for (std::string path = group.substr(mount.top.size());; path.erase(path.rfind('/'))) {
        if (const auto quota = quota_of_group(mount.folder + path, mount.unified)) {
          least = std::min(*quota, least.value_or(*quota));
        }
        if (path.empty()) {
          break;
        }
      }
    }
  }
  return least;
}

std::size_t available_cores() {
  static const std::optional<double> quota = cpu_quota();  // Models are made often, and cheaply.
  const auto allowed = static_cast<double>(allowed_cores());
  return static_cast<std::size_t>(std::min(allowed, std::ceil(quota.value_or(allowed))));
}

}  // namespace annr::detail
