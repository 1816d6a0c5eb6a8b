// CPU quotas, on mocks of the files that Docker, Kubernetes and systemd give a process.

#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <random>
#include <string>

#include "check.h"
#include "numeric/cores.h"

namespace {

using MockFiles = std::map<std::string, std::string>;

// 0 if there is none.
double quota_with(const std::string& groups, const std::string& mounts, MockFiles files) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("annr-cores-" + std::to_string(std::random_device()()));
  files["proc/self/cgroup"] = groups;
  files["proc/self/mountinfo"] = "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n" + mounts;
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << '\n';
  }
  const std::optional<double> quota = annr::detail::cpu_quota(root.string());
  fs::remove_all(root);
  return quota.value_or(0);
}

constexpr const char* kUnifiedMount =
    "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 master:2 - cgroup2 cgroup2 rw,nsdelegate\n";

TEST_CASE("a container's quota is read from version 2") {
  const auto in_docker = [](const char* limit) {
    return quota_with("0::/", kUnifiedMount, {{"sys/fs/cgroup/cpu.max", limit}});
  };
  CHECK(in_docker("150000 100000") == 1.5);
  CHECK(in_docker("5000 10000") == 0.5);
  for (const char* none : {"max 100000", "", "100000", "100000 0", "nan nan"}) {
    CHECK(in_docker(none) == 0);
  }
}

TEST_CASE("the tightest quota among a group and its parents counts") {
  const MockFiles files = {{"sys/fs/cgroup/pods/cpu.max", "800000 100000"},
                           {"sys/fs/cgroup/pods/a/cpu.max", "300000 100000"},
                           {"sys/fs/cgroup/pods/a/x:y/cpu.max", "max 100000"},
                           {"sys/fs/cgroup/pods/b/cpu.max", "100000 100000"}};
  CHECK(quota_with("0::/pods/a/x:y", kUnifiedMount, files) == 3);
  CHECK(quota_with("0::/pods", kUnifiedMount, files) == 8);
  CHECK(quota_with("0::/other", kUnifiedMount, files) == 0);
  CHECK(quota_with("0::/../cgroup/pods", kUnifiedMount, files) == 0);
}

TEST_CASE("a container's quota is read from version 1, where its own group is mounted") {
  const std::string mounts =
      "40 32 0:33 /docker/ab /groups/cpuset ro - cgroup cgroup rw,cpuset\n"
      "41 32 0:34 /docker/ab /groups/cpu\\040time ro master:15 - cgroup cgroup rw,cpu,cpuacct\n"
      "42 32 0:35 / /groups/unified rw - cgroup2 cgroup2 rw\n";
  MockFiles files = {{"groups/cpu time/cpu.cfs_quota_us", "200000"},
                     {"groups/cpu time/cpu.cfs_period_us", "100000"},
                     {"groups/cpuset/cpu.cfs_quota_us", "1000"},
                     {"groups/cpuset/cpu.cfs_period_us", "100000"}};
  const std::string groups = "5:cpuset:/docker/ab\n4:cpu,cpuacct:/docker/ab\n0::/docker/ab";
  CHECK(quota_with(groups, mounts, files) == 2);
  CHECK(quota_with("4:cpu,cpuacct:/docker/abc", mounts, files) == 0);
  files["groups/cpu time/cpu.cfs_quota_us"] = "-1";
  CHECK(quota_with(groups, mounts, files) == 0);
}

TEST_CASE("without control groups there is no quota") {
  CHECK(quota_with("", "", {}) == 0);
  CHECK(quota_with("0::\nnonsense", kUnifiedMount, {}) == 0);
  CHECK(!annr::detail::cpu_quota("/no such folder"));
}

}  // namespace
