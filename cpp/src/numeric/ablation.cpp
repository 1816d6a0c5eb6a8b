#include "numeric/ablation.h"

#ifdef ANNR_ABLATION

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdlib>
#include <string>

namespace annr::detail {
namespace {

constexpr std::array kNames = {"global",   "warps",   "power",      "patches", "metric",
                               "steering", "splits",  "trend",      "inner",   "levels",
                               "curve",    "planner", "polynomial", "gaps"};

std::bitset<kNames.size()> read_environment() {
  const char* given = std::getenv("ANNR_WITHOUT");  // NOLINT(concurrency-mt-unsafe): never set.
  const std::string list = "," + std::string(given != nullptr ? given : "") + ",";
  std::bitset<kNames.size()> off;
  for (std::size_t part = 0; part < kNames.size(); ++part) {
    off[part] = list.find("," + std::string(kNames[part]) + ",") != std::string::npos;
  }
  return off;
}

}  // namespace

bool uses(Part part) {
  static const auto off = read_environment();
  return !off[static_cast<std::size_t>(part)];
}

}  // namespace annr::detail

#endif
