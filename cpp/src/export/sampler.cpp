#include "export/sampler.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/dimension.h"
#include "space/domain/access.h"

namespace annr::detail::table {
namespace {

constexpr std::size_t kMaxKernels = 48;
constexpr std::size_t kTriesPerDraw = 100;
constexpr double kThin = 30;  // A domain's own draw costs about so many rejections.
constexpr std::size_t kMaxCornerDimension = 6;
constexpr double kCornerWeight = 0.25;
constexpr double kTailWeight = 1e-4;

}  // namespace

BoxSampler::BoxSampler(const Chart& chart, const Box& box, const Draws& landmarks, double crowding,
                       Random& random)
    : chart_(chart), box_(box), shares_(box), crowding_(crowding), random_(random) {
  const std::size_t dimension = box.dimension();
  Draws shares = landmarks;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    shares_.lower[axis] = chart[axis].share(box.lower[axis]);
    shares_.upper[axis] = chart[axis].share(box.upper[axis]);
    volume_ *= shares_.width(axis);
    for (std::size_t i = axis; i < shares.points.size(); i += dimension) {
      shares.points[i] = chart[axis].share(shares.points[i]);
    }
  }
  thin_ = !unrestricted(chart.domain()).is_box() && volume_ > kThin * chart.filling();
  std::vector<double> cumulative(shares.size());
  std::partial_sum(shares.weights.begin(), shares.weights.end(), cumulative.begin());
  for (std::size_t k = 0; k < std::min(kMaxKernels, shares.size() / (dimension + 1)); ++k) {
    add_kernel(shares, random.pick(cumulative));
  }
  crowding_ = kernels_.empty() ? 0 : crowding;
}

// The kernel has the shape of the landmark's neighbourhood.
void BoxSampler::add_kernel(const Draws& shares, std::size_t row) {
  const std::size_t d = box_.dimension();
  const double* center = shares.point(row);
  std::vector<std::pair<double, std::size_t>> nearest;
  for (std::size_t other = 0; other < shares.size(); ++other) {
    double squared = 0;
    for (std::size_t axis = 0; axis < d; ++axis) {
      const double offset = (shares.point(other)[axis] - center[axis]) / shares_.width(axis);
      squared += offset * offset;
    }
    nearest.emplace_back(std::isnan(squared) ? 0 : squared, other);
  }
  const std::size_t count = std::min(nearest.size(), 4 * d + nearest.size() / kMaxKernels);
  std::partial_sort(nearest.begin(), nearest.begin() + static_cast<std::ptrdiff_t>(count),
                    nearest.end());
  Kernel kernel{{center, center + d}, std::vector(d * d, 0.0), 0};
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double entry = 0;
      for (std::size_t k = 0; k < count; ++k) {
        const double* point = shares.point(nearest[k].second);
        entry += (point[i] - center[i]) * (point[j] - center[j]) / static_cast<double>(2 * count);
      }
      const double least = 1e-6 * shares_.width(i) + 1e-2 * std::sqrt(std::abs(entry));
      for (std::size_t k = 0; k < j; ++k) {
        entry -= kernel.factor[i * d + k] * kernel.factor[j * d + k];
      }
      kernel.factor[i * d + j] =
          i == j ? std::sqrt(std::max(entry, least * least)) : entry / kernel.factor[j * d + j];
    }
    kernel.log_peak -= std::log(kernel.factor[i * d + i] * 2.5066282746310002);
  }
  if (std::isfinite(kernel.log_peak)) {
    kernels_.push_back(std::move(kernel));
  }
}

std::vector<double> BoxSampler::propose(std::size_t count) const {
  const std::size_t d = box_.dimension();
  std::vector<double> shares(count * d);
  for (double* share = shares.data(); share != shares.data() + shares.size(); share += d) {
    if (random_.uniform() < crowding_) {
      const Kernel& kernel = kernels_[random_.below(kernels_.size())];
      Coordinates normals;
      for (std::size_t i = 0; i < d; ++i) {
        normals[i] = random_.normal();
        share[i] = std::inner_product(normals.data(), normals.data() + i + 1, &kernel.factor[i * d],
                                      kernel.center[i]);
      }
    } else if (thin_) {  // All axes are linear.
      DomainAccess::draw(chart_.domain(), random_, 1, share);
      for (std::size_t axis = 0; axis < d; ++axis) {
        share[axis] = chart_[axis].forward(share[axis]);
      }
    } else {
      for (std::size_t axis = 0; axis < d; ++axis) {
        share[axis] = shares_.lower[axis] + random_.uniform() * shares_.width(axis);
      }
    }
  }
  return shares;
}

double BoxSampler::density(const double* shares) const {
  const std::size_t d = box_.dimension();
  double sum = (1 - crowding_) / (thin_ ? chart_.filling() : volume_);
  for (const Kernel& kernel : kernels_) {
    Coordinates normals;
    double exponent = kernel.log_peak;
    for (std::size_t i = 0; i < d; ++i) {
      const double* row = &kernel.factor[i * d];
      const double mean = std::inner_product(row, row + i, normals.data(), kernel.center[i]);
      normals[i] = (shares[i] - mean) / row[i];
      exponent -= normals[i] * normals[i] / 2;
    }
    if (exponent > kernel.log_peak - 20 - static_cast<double>(d)) {
      sum += crowding_ / static_cast<double>(kernels_.size()) * std::exp(exponent);
    }
  }
  return sum;
}

Draws BoxSampler::draw(std::size_t count, const Filter& filter, std::size_t* tries) const {
  const std::size_t d = box_.dimension();
  const std::size_t most_tries = count * (thin_ ? kTriesPerDraw / 10 : kTriesPerDraw);
  Draws draws(d);
  std::size_t tried = 0;
  while (draws.size() < count && tried < most_tries) {
    const std::size_t batch =
        std::min(4 * count, (count - draws.size()) * (tried + 1) / (draws.size() + 1) + 8);
    tried += batch;
    const std::vector<double> shares = propose(batch);
    std::vector<double> points;
    std::vector<const double*> sources;
    for (std::size_t row = 0; row < batch; ++row) {
      const double* share = &shares[row * d];
      if (!shares_.contains(share)) {
        continue;
      }
      Coordinates u;
      for (std::size_t axis = 0; axis < d; ++axis) {
        u[axis] = chart_[axis].quantile(share[axis]);
      }
      chart_.snap(u.data());
      if (!filter || filter(u.data())) {
        points.insert(points.end(), u.data(), u.data() + d);
        sources.push_back(share);
      }
    }
    const std::vector<bool> inside = chart_.holds(points);
    for (std::size_t row = 0; row < sources.size(); ++row) {
      const double weight = inside[row] ? 1 / (density(sources[row]) * chart_.filling()) : 0;
      if (weight > 0) {
        draws.add(&points[row * d], weight);
      }
    }
  }
  if (tries != nullptr) {
    *tries = tried;
  }
  return draws;
}

Draws BoxSampler::outskirts(std::size_t draws) const {
  const std::size_t d = box_.dimension();
  bool uniform = true;
  for (std::size_t axis = 0; axis < d; ++axis) {
    uniform = uniform && chart_[axis].uniform;
  }
  Draws points(d);
  Coordinates u;
  const std::size_t corners = d <= kMaxCornerDimension ? std::size_t{1} << d : 0;
  for (std::size_t k = 0; k < (uniform ? corners : draws / 4); ++k) {
    for (std::size_t axis = 0; axis < d; ++axis) {
      // A little inside, since the edge of an integer's cell is also its neighbour's.
      const double share = !uniform ? random_.uniform() : (k >> axis & 1U) != 0 ? 1 - 1e-6 : 1e-6;
      u[axis] = box_.lower[axis] + share * box_.width(axis);
    }
    chart_.snap(u.data());
    points.add(u.data(), uniform ? kCornerWeight : kTailWeight);
  }
  return chart_.within(points);
}

}  // namespace annr::detail::table
