#include "voronoi/sites.h"

namespace annr::detail {

PointId Sites::add(const double* point) {
  points.insert(points.end(), point, point + dimension);
  status.push_back(Status::Pending);
  records.emplace_back().changed = ++clock;
  return static_cast<PointId>(size() - 1);
}

void Sites::set_values(PointId id, const double* values, std::size_t count) {
  ranges_too_wide_ = ranges_too_wide_ || (known(id) && ranges.rests_on(height(id)));
  outputs = count;
  heights.resize(size() * outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    heights[id * outputs + output] = values[output] * kHeightPerValue;
  }
  status[id] = Status::Known;
  ranges.include(height(id), outputs);
}

void Sites::catch_up() {
  if (indexed_ < size()) {
    const auto first = static_cast<PointId>(indexed_);
    index.insert(first, point(first), size() - indexed_);
    indexed_ = size();
  }
  if (ranges_too_wide_) {
    ranges = current_ranges();
    ranges_too_wide_ = false;
  }
}

Ranges Sites::current_ranges() const {
  if (!ranges_too_wide_) {
    return ranges;
  }
  Ranges current;
  for (PointId id = 0; id < size(); ++id) {
    if (known(id)) {
      current.include(height(id), outputs);
    }
  }
  return current;
}

Samples Sites::known_samples(bool log) const {
  Samples samples;
  samples.dimension = dimension;
  samples.outputs = outputs;
  samples.log = log;
  for (PointId id = 0; id < size(); ++id) {
    if (known(id)) {
      samples.points.insert(samples.points.end(), point(id), point(id) + dimension);
      samples.values.insert(samples.values.end(), height(id), height(id) + outputs);
    }
  }
  return samples;
}

}  // namespace annr::detail
