#include "predict/linear.h"

#include <algorithm>

#include "base/dimension.h"
#include "base/random.h"
#include "predict/batch.h"
#include "predict/face.h"
#include "predict/weighted_mean.h"

namespace annr::detail {
namespace {

// Cospherical points, as in a grid, have many Delaunay triangulations. A slight fixed skew picks
// one for all queries, and leaves barycentric coordinates as they are.
constexpr double kSkew = 1e-7;

// The stiffness grows in steps, which keeps each sphere near the target and so the walk short.
constexpr double kFirstStiffness = 8;
constexpr double kStiffnessStep = 16;
constexpr double kLastStiffness = 1e10;

// Outside the hull the sphere grows with the stiffness, until rounding would hide its intruders.
constexpr double kLargestSphere = 3e4;
constexpr double kDistantSphere = 100;

}  // namespace

Linear::Linear(const Samples& samples, const Workers& workers, std::size_t dimension)
    : samples_(samples),
      workers_(workers),
      dimension_(dimension),
      skew_(dimension * dimension),
      index_(dimension) {
  Random random(0);
  for (double& entry : skew_) {
    entry = kSkew * (1 + random.uniform());
  }
}

void Linear::skew(const double* point, double* skewed) const {
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    double shift = 0;
    for (std::size_t earlier = 0; earlier < axis; ++earlier) {
      shift += skew_[axis * dimension_ + earlier] * point[earlier];
    }
    skewed[axis] = point[axis] + shift;
  }
}

void Linear::catch_up() {
  const std::size_t first = index_.size();
  points_.resize(samples_.points.size());
  for (std::size_t row = first; row < samples_.size(); ++row) {
    skew(samples_.point(row), &points_[row * dimension_]);
  }
  index_.insert(static_cast<PointId>(first), points_.data() + first * dimension_,
                samples_.size() - first);
}

PointId Linear::worst_intruder(const Face& face, PointId banned, bool distant,
                               std::vector<Neighbour>& found) const {
  Coordinates centre;
  face.centre(centre.data());
  double square = 0;
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    const double gap = centre[axis] - point(face.id(0))[axis];
    square += gap * gap;
  }
  if (distant) {  // The index cannot rank near ties from so far; the face can.
    index_.nearest(centre.data(), 4 * dimension_, found, square * (1 + 1e-14));
  } else if (banned != kNoPoint) {
    index_.nearest(centre.data(), 2, found, square);
  } else {
    found.assign(1, index_.nearest(centre.data(), square));
  }
  PointId worst = kNoPoint;
  double deepest = 0;
  for (const Neighbour& candidate : found) {
    bool is_new = candidate.id != kNoPoint && candidate.id != banned;
    for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
      is_new = is_new && face.id(vertex) != candidate.id;
    }
    const double depth = is_new ? face.intrusion(point(candidate.id)) : 0;
    if (depth > deepest) {
      deepest = depth;
      worst = candidate.id;
    }
  }
  return worst;
}

void Linear::locate(const double* target, PointId banned, Face& face,
                    std::vector<Neighbour>& found) const {
  index_.nearest(target, banned == kNoPoint ? 1 : 2, found);
  const PointId nearest = (found.front().id == banned ? found.back() : found.front()).id;
  face.start(target, nearest, point(nearest));
  double stiffness = 0;
  std::size_t steps_left = 200 * (dimension_ + 1);  // Rounding could make a walk go in circles.
  while (stiffness < kLastStiffness && stiffness * face.height() < kLargestSphere / 2) {
    stiffness = std::min(std::max(kFirstStiffness, stiffness * kStiffnessStep),
                         kLargestSphere / std::max(face.height(), 1e-300));
    face.descend(stiffness);
    for (; steps_left > 0; --steps_left) {
      const bool distant = stiffness * face.height() > kDistantSphere;
      const PointId intruder = worst_intruder(face, banned, distant, found);
      if (intruder == kNoPoint) {
        break;
      }
      face.add(intruder, point(intruder));
      face.descend(stiffness);
    }
    if (face.height() == 0 && face.snap()) {
      return;
    }
  }
  face.snap();
}

void Linear::interpolate(const Face& face, double* values) const {
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    WeightedMean mean;
    for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
      mean.add(face.weight(vertex), samples_.value(face.id(vertex))[output]);
    }
    values[output] = mean.value();
  }
}

double Linear::microseconds() const {
  const auto dimension = static_cast<double>(dimension_);
  return 1 + 0.2 * dimension * dimension * std::min(dimension, 12.0);
}

void Linear::predict(const double* points, std::size_t count, double* values) const {
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    Face face(dimension_);
    std::vector<Neighbour> found;
    Coordinates in_range;
    Coordinates target;
    for (std::size_t row = begin; row < end; ++row) {
      bring_in_range(points + row * dimension_, dimension_, in_range.data());
      skew(in_range.data(), target.data());
      locate(target.data(), kNoPoint, face, found);
      interpolate(face, values + row * samples_.outputs);
    }
  };
  workers_.for_each(count, microseconds(), task);
}

void Linear::predict_one(const double* point, double* values) const {
  Face face(dimension_);
  std::vector<Neighbour> found;
  Coordinates target;
  skew(point, target.data());
  locate(target.data(), kNoPoint, face, found);
  interpolate(face, values);
}

void Linear::predict_held_out(PointId sample, double* values) const {
  Face face(dimension_);
  std::vector<Neighbour> found;
  locate(point(sample), sample, face, found);
  interpolate(face, values);
}

}  // namespace annr::detail
