#include "learner/pool.h"

#include <algorithm>
#include <cmath>
#include <valarray>

#include "learner/points.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// Building a tree costs about as much as this many scans of the whole list.
constexpr std::size_t kScansPerTree = 64;

}  // namespace

Pool::Pool(const Frame& frame, const double* points, std::size_t count,
           const std::function<bool(const double*)>& is_new)
    : frame_(frame), torus_(frame), points_(points) {
  const Domain& domain = frame.domain();
  if (count >= kNoPoint) {
    refuse("among has too many rows: ", count);
  }
  check_finite(domain, points, count);
  if (count == 0) {
    return;
  }
  const std::vector<double> rows = normalized(domain, points, count);
  std::valarray<bool> inside(count);
  domain.contains(rows.data(), count, &inside[0]);
  working_.resize(count * frame.dimension());
  places_.assign(count, kNoPoint);
  for (std::size_t row = 0; row < count; ++row) {
    if (inside[row] && is_new(&rows[row * domain.dimension()])) {
      frame.to_working(&rows[row * domain.dimension()], &working_[row * frame.dimension()]);
      places_[row] = static_cast<PointId>(open_.size());
      open_.push_back(static_cast<PointId>(row));
    }
  }
  if (!inside.max()) {
    refuse("none of the ", count, " rows of among is in the domain");
  }
}

void Pool::read(std::size_t row, double* point) const {
  const std::size_t dimension = frame_.domain().dimension();
  std::copy_n(points_ + row * dimension, dimension, point);
  normalize(frame_.domain(), point);
}

Neighbour Pool::nearest(const double* target) {
  if (!index_ && ++scans_ > kScansPerTree) {
    index_.emplace(torus_);
    for (const PointId row : open_) {
      index_->insert(row, working(row));
    }
  }
  if (index_) {
    return index_->nearest(target);
  }
  Neighbour best{HUGE_VAL, open_.front()};
  Coordinates scratch;
  for (const PointId row : open_) {
    const double* point = torus_.image(working(row), target, scratch.data());
    double squared = 0;
    for (std::size_t axis = 0; axis < frame_.dimension(); ++axis) {
      squared += (point[axis] - target[axis]) * (point[axis] - target[axis]);
    }
    if (squared < best.squared_distance) {
      best = {squared, row};
    }
  }
  return best;
}

void Pool::remove(std::size_t row) {
  const PointId place = places_[row];
  open_[place] = open_.back();
  places_[open_.back()] = place;
  open_.pop_back();
  places_[row] = kNoPoint;
  if (index_) {
    index_->erase(static_cast<PointId>(row), working(row));
  }
}

Contrast::Contrast(const Samples& samples, const Frame& frame, bool labels)
    : samples_(samples),
      labels_(labels),
      index_(Torus(frame)),
      lowest_(samples.outputs, HUGE_VAL),
      highest_(samples.outputs, -HUGE_VAL) {
  if (samples.size() > 0) {
    index_.insert(0, samples.points.data(), samples.size());
  }
  for (std::size_t i = 0; i < samples.values.size(); ++i) {
    const std::size_t output = i % samples.outputs;
    lowest_[output] = std::min(lowest_[output], samples.values[i]);
    highest_[output] = std::max(highest_[output], samples.values[i]);
  }
}

double Contrast::height(std::size_t row, std::size_t output) const {
  const double value = samples_.value(row)[output];
  if (samples_.log) {
    return std::exp(value - highest_[output]);
  }
  // In halves, whose differences cannot overflow.
  return (value / 2 - lowest_[output] / 2) / (highest_[output] / 2 - lowest_[output] / 2);
}

double Contrast::at(const double* point) const {
  if (samples_.size() == 0) {
    return 0;
  }
  std::vector<Neighbour> around;
  index_.nearest(point, samples_.dimension + 1, around);  // As many as a simplex has.
  double contrast = 0;
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    for (std::size_t i = 1; lowest_[output] < highest_[output] && i < around.size(); ++i) {
      contrast =
          std::max(contrast, std::abs(height(around[i].id, output) - height(around[0].id, output)));
    }
  }
  return labels_ ? std::ceil(contrast) : contrast;
}

}  // namespace annr::detail
