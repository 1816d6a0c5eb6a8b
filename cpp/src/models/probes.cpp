#include "models/probes.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "numeric/dimension.h"

namespace annr::detail {
namespace {

// Fewer samples to a cell make its volume a noisy measure of their density.
constexpr std::size_t kSamplesPerCell = 4;

// More samples resolve nothing that the probes could reach.
constexpr std::size_t kMostSamples = 1U << 16U;

// Keeps the weights' sum above 0 where samples coincide.
constexpr double kLeastSparseness = 1e-300;

// The bounding box in even coordinates, halved by medians into cells that hold equally many
// samples.
class Strata {
 public:
  Strata(const Samples& samples, const Frame& frame, Random& random) : sides_(frame.sides()) {
    const std::size_t count = std::min(samples.size(), kMostSamples);
    std::vector<std::size_t> rows(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double* point = samples.point(i * samples.size() / count);
      points_.insert(points_.end(), point, point + sides_.size());
      frame.to_even(&points_[i * sides_.size()]);
      rows[i] = i;
    }
    while (count / (2 * leaves_) >= kSamplesPerCell * 3 / 4) {
      leaves_ *= 2;
    }
    cuts_.resize(leaves_);
    split(1, rows.data(), rows.data() + count, whole(), random);
  }

  double count() const { return static_cast<double>(leaves_); }

  // A uniform point of a random cell.
  void draw(Random& random, double* point) const {
    const Box box = descend([&](const Cut& /*cut*/) { return random.uniform() < 0.5; });
    for (std::size_t axis = 0; axis < sides_.size(); ++axis) {
      point[axis] = box.lower[axis] + random.uniform() * (box.upper[axis] - box.lower[axis]);
    }
  }

  double log_volume_at(const double* point) const {
    const Box box = descend([&](const Cut& cut) { return point[cut.axis] > cut.place; });
    double sum = 0;
    for (std::size_t axis = 0; axis < sides_.size(); ++axis) {
      sum += std::log(box.upper[axis] - box.lower[axis]);
    }
    return sum;
  }

 private:
  struct Cut {
    std::size_t axis;
    double place;
  };
  struct Box {
    Coordinates lower;
    Coordinates upper;
  };

  const double* point_of(std::size_t row) const { return &points_[row * sides_.size()]; }

  Box whole() const {
    Box box{};
    std::copy(sides_.begin(), sides_.end(), box.upper.begin());
    return box;
  }

  template <class Above>
  Box descend(Above above) const {
    Box box = whole();
    for (std::size_t node = 1; node < leaves_;) {
      const Cut& cut = cuts_[node];
      const bool upper = above(cut);
      (upper ? box.lower : box.upper)[cut.axis] = cut.place;
      node = 2 * node + (upper ? 1 : 0);
    }
    return box;
  }

  // Along a long side, by chance, so that the cells differ from call to call.
  void split(std::size_t node, std::size_t* first, std::size_t* end, Box box, Random& random) {
    if (node >= leaves_) {
      return;
    }
    std::size_t axis = 0;
    double longest = -1;
    for (std::size_t other = 0; other < sides_.size(); ++other) {
      const double length = (box.upper[other] - box.lower[other]) * (1 + random.uniform());
      axis = length > longest ? other : axis;
      longest = std::max(longest, length);
    }
    const auto before = [&](std::size_t a, std::size_t b) {
      return std::pair(point_of(a)[axis], a) < std::pair(point_of(b)[axis], b);
    };
    std::size_t* middle = first + (end - first) / 2;
    std::nth_element(first, middle, end, before);
    const double place =
        (point_of(*std::max_element(first, middle, before))[axis] + point_of(*middle)[axis]) / 2;
    cuts_[node] = {axis, std::clamp(place, box.lower[axis], box.upper[axis])};
    Box below = box;
    below.upper[axis] = box.lower[axis] = cuts_[node].place;
    split(2 * node, first, middle, below, random);
    split(2 * node + 1, middle, end, box, random);
  }

  const std::vector<double>& sides_;
  std::vector<double> points_;
  std::size_t leaves_ = 1;
  std::vector<Cut> cuts_;  // Node n has the children 2n and 2n + 1.
};

}  // namespace

Probes::Probes(const Samples& samples, const Frame& frame, std::size_t count, Random& random) {
  const std::size_t dimension = samples.dimension;
  const std::size_t half = count / 2;
  const Strata strata(samples, frame, random);
  points.resize(half * dimension);
  frame.draw(random, half, points.data());

  std::vector<double> drawn;
  for (std::size_t i = 0; i < half; ++i) {
    Coordinates point;
    strata.draw(random, point.data());
    frame.from_even(point.data());
    if (frame.reach(points.data(), point.data()) >= 1) {
      drawn.insert(drawn.end(), point.data(), point.data() + dimension);
    }
  }
  const std::size_t inside = drawn.size() / dimension;
  const auto allowed = std::make_unique<bool[]>(inside + 1);
  std::fill_n(allowed.get(), inside, true);
  if (frame.restricted() && inside > 0) {
    frame.allowed(drawn.data(), inside, allowed.get());
  }
  for (std::size_t i = 0; i < inside; ++i) {
    if (allowed[i]) {
      points.insert(points.end(), &drawn[i * dimension], &drawn[i * dimension] + dimension);
    }
  }

  const double log_volume = frame.log_volume();
  for (std::size_t first = 0; first < points.size(); first += dimension) {
    Coordinates even;
    std::copy_n(&points[first], dimension, even.data());
    frame.to_even(even.data());
    // The density of the inputs over that of the samples.
    const double sparseness =
        std::max(strata.count() * std::exp(strata.log_volume_at(even.data()) - log_volume),
                 kLeastSparseness);
    weights.push_back(1 / (1 + 1 / sparseness));
    rooms.push_back(std::min(sparseness / static_cast<double>(samples.size()), 1.0));
    frame.snap(&points[first]);
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) {
    weight /= total;
  }
}

}  // namespace annr::detail
