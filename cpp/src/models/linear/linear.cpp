#include "models/linear/linear.h"

#include <algorithm>
#include <cmath>

#include "models/linear/weighted_mean.h"
#include "numeric/dimension.h"
#include "numeric/random.h"
#include "space/batch.h"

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

// From that far, squared distances within this share are ties, and a face of the hull has a few.
constexpr double kTie = 1e-14;
constexpr std::size_t kTiesPerAxis = 4;

// Rounding could make a walk go in circles; a sound one takes a few steps for each vertex.
constexpr std::size_t kStepsPerVertex = 200;

// A point this close to a face is on it, as far as the skew lets us tell. Its gradient is taken
// this share of the way into the hull.
constexpr double kOnFace = 1e-12;
constexpr double kNudge = 1e-8;

}  // namespace

Linear::Linear(const Samples& samples, const Workers& workers, const Torus& torus)
    : samples_(samples),
      workers_(workers),
      dimension_(torus.dimension()),
      skew_(dimension_ * dimension_),
      inside_(dimension_),
      index_(torus) {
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
  index_.torus().wrap(skewed);
}

void Linear::catch_up() {
  const std::size_t first = index_.size();
  points_.resize(samples_.points.size());
  for (std::size_t row = first; row < samples_.size(); ++row) {
    skew(samples_.point(row), &points_[row * dimension_]);
    const double weight = 1 + Random(0, row).uniform();  // Uneven, or a grid's mean is on a face.
    inside_weight_ += weight;
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      inside_[axis] += weight / inside_weight_ * (samples_.point(row)[axis] - inside_[axis]);
    }
  }
  index_.insert(static_cast<PointId>(first), points_.data() + first * dimension_,
                samples_.size() - first);
}

// The sample deepest inside the face's sphere, if any, and the position of that image of it.
PointId Linear::Locator::worst_intruder(bool distant, double* position) {
  const std::size_t dimension = linear_.dimension_;
  const PointIndex& index = linear_.index_;
  Coordinates centre;
  face_.centre(centre.data());
  double square = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double gap = centre[axis] - face_.point(0)[axis];
    square += gap * gap;
  }
  if (distant) {  // The index cannot rank near ties from so far; the face can.
    index.nearest(centre.data(), kTiesPerAxis * dimension, found_, square * (1 + kTie));
  } else {
    found_.assign(1, index.nearest(centre.data(), square));
  }
  PointId worst = kNoPoint;
  double deepest = 0;
  for (const Neighbour& candidate : found_) {
    if (candidate.id == kNoPoint) {
      continue;
    }
    Coordinates scratch;
    const double* image =
        index.torus().image(linear_.point(candidate.id), centre.data(), scratch.data());
    const double depth = face_.has(candidate.id, image) ? 0 : face_.intrusion(image);
    if (depth > deepest) {
      deepest = depth;
      worst = candidate.id;
      std::copy_n(image, dimension, position);
    }
  }
  return worst;
}

const Face& Linear::Locator::locate(const double* point) {
  const std::size_t dimension = linear_.dimension_;
  const Torus& torus = linear_.index_.torus();
  Coordinates position;
  bring_in_range(torus, point, position.data());
  linear_.skew(position.data(), target_.data());
  const PointId nearest = linear_.index_.nearest(target_.data()).id;
  face_.start(target_.data(), nearest,
              torus.image(linear_.point(nearest), target_.data(), position.data()));
  double stiffness = 0;
  std::size_t steps_left = kStepsPerVertex * (dimension + 1);
  while (stiffness < kLastStiffness && stiffness * face_.height() < kLargestSphere / 2) {
    stiffness = std::min(std::max(kFirstStiffness, stiffness * kStiffnessStep),
                         kLargestSphere / std::max(face_.height(), 1e-300));
    face_.descend(stiffness);
    for (; steps_left > 0; --steps_left) {
      const bool distant = stiffness * face_.height() > kDistantSphere;
      const PointId intruder = worst_intruder(distant, position.data());
      if (intruder == kNoPoint) {
        break;
      }
      face_.add(intruder, position.data());
      face_.descend(stiffness);
    }
    if (face_.height() == 0 && face_.snap()) {
      return face_;
    }
  }
  face_.snap();
  return face_;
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
    Locator locator(*this);
    for (std::size_t row = begin; row < end; ++row) {
      interpolate(locator.locate(points + row * dimension_), values + row * samples_.outputs);
    }
  };
  workers_.for_each(count, microseconds(), task);
}

void Linear::predict_one(const double* point, double* values) const {
  interpolate(Locator(*this).locate(point), values);
}

// Beside a logarithm of zero the prediction is minus infinity throughout, and so flat.
void Linear::differentiate(const Face& face, double* gradients) const {
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    Face::Weights values;
    bool finite = true;
    for (std::size_t vertex = 0; vertex < face.size(); ++vertex) {
      values[vertex] = samples_.value(face.id(vertex))[output];
      finite = finite && std::isfinite(values[vertex]);
    }
    double* gradient = gradients + output * dimension_;
    if (!finite) {
      std::fill_n(gradient, dimension_, 0.0);
      continue;
    }
    face.gradient(values, gradient);
    for (std::size_t axis = 0; axis < dimension_; ++axis) {
      for (std::size_t later = axis + 1; later < dimension_; ++later) {
        gradient[axis] += skew_[later * dimension_ + axis] * gradient[later];
      }
    }
  }
}

void Linear::gradient(const double* points, std::size_t count, double* gradients) const {
  const auto task = [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
    Locator locator(*this);
    for (std::size_t row = begin; row < end; ++row) {
      const double* point = points + row * dimension_;
      const Face* face = &locator.locate(point);
      if (face->size() <= dimension_ && face->height() < kOnFace) {
        Coordinates nudged;
        for (std::size_t axis = 0; axis < dimension_; ++axis) {
          nudged[axis] = point[axis] + kNudge * (inside_[axis] - point[axis]);
        }
        face = &locator.locate(nudged.data());
      }
      differentiate(*face, gradients + row * samples_.outputs * dimension_);
    }
  };
  workers_.for_each(count, microseconds(), task);
}

}  // namespace annr::detail
