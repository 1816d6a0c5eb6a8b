#include "goals/goal.h"

#include <algorithm>

namespace annr::detail {
namespace {

// The factor by which the values' range, or a density's peak, grows at a discovery.
constexpr double kDiscovery = 1.5;

}  // namespace

Probes Goal::probes(const Model& model, std::size_t count, Random& random) const {
  return {model.samples(), frame_, count, random};
}

bool Goal::is_discovery(const Span& before, const Span& now, double target) const {
  return now.width() > std::max(target, kDiscovery * before.width());
}

bool DensityGoal::is_discovery(const Span& before, const Span& now, double /*target*/) const {
  return now.high > before.high + std::log(kDiscovery);
}

// Classes are numbered as they are found.
bool BordersGoal::is_discovery(const Span& before, const Span& now, double /*target*/) const {
  return now.high != before.high;
}

}  // namespace annr::detail
