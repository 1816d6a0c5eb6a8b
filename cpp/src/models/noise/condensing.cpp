#include "models/noise/condensing.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/fitting.h"
#include "models/patches/stretch.h"
#include "numeric/random.h"

namespace annr::detail {
namespace {

constexpr int kBinLevels = 11;

// A group has so many rows for each of the process's degrees of freedom. It costs the square of its
// size for each row.
constexpr double kRowsPerFreedom = 6;
constexpr double kSmallestGroup = 256;
constexpr double kLargestGroup = 1024;

// In standard deviations: a correlation of successive residuals that splits a bin; and, in a bin
// too small to show one, a residual that does.
constexpr double kCorrelated = 3.5;
constexpr std::size_t kFewestCorrelated = 32;
constexpr double kFarFromMean = 4.5;

// Rows stay apart where the model errs by so many deviations of one of them, since beside a jump
// the place of each counts.
constexpr double kMissed = 2.5;

constexpr Index kSlopeRows = 256;
constexpr double kLeastStretch = 0.01;

// So many rows show a loss of a fifth where the error is a quarter of the noise.
constexpr Index kTestRows = 1024;

using RowList = std::vector<std::size_t>;

template <class Mean>
void subtract(const Mean& mean, const GaussianProcess& process, local::Rows& rows,
              const Workers& workers) {
  workers.for_each(rows.size(), static_cast<double>(process.observations().points.size()) / 2000,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (std::size_t row = begin; row < end; ++row) {
                       rows.values[row] -= mean(rows.point(row));
                     }
                   });
}

Observations observe_group(const local::Rows& rows, const RowList& order, std::size_t group,
                           std::size_t groups) {
  const Index size = as_index((order.size() - group + groups - 1) / groups);
  Observations part{Table(size, as_index(rows.dimension)), Vector(size), Vector(size), {}};
  for (Index i = 0; i < size; ++i) {
    const std::size_t row = order[group + as_size(i) * groups];
    std::copy_n(rows.point(row), rows.dimension, &part.points(i, 0));
    part.values[i] = rows.values[row];
    part.noise_shares[i] = rows.noise_shares[row] / static_cast<double>(groups);
  }
  return part;
}

// The mean of the groups' processes, as one on the first group's points. Rows that are a fixed step
// apart in `order` are spread evenly.
GaussianProcess mean_of_groups(const local::Rows& rows, const RowList& order,
                               const GaussianProcess& pilot, const Workers& workers) {
  const double size =
      std::clamp(kRowsPerFreedom * degrees_of_freedom(pilot), kSmallestGroup, kLargestGroup);
  const auto groups = static_cast<std::size_t>(std::ceil(static_cast<double>(order.size()) / size));
  Hyperparameters settings = pilot.hyperparameters();
  settings.transform = {};
  Observations mean = observe_group(rows, order, 0, groups);
  Matrix means(mean.size(), as_index(groups));
  workers.for_each(groups, size * size / 50,
                   [&](std::size_t begin, std::size_t end, std::size_t /*worker*/) {
                     for (std::size_t group = begin; group < end; ++group) {
                       const GaussianProcess process(observe_group(rows, order, group, groups),
                                                     pilot.assumptions(), settings);
                       for (Index i = 0; i < mean.size(); ++i) {
                         means(i, as_index(group)) = process.mean(&mean.points(i, 0));
                       }
                     }
                   });
  mean.values = means.rowwise().mean();
  return {std::move(mean), pilot.assumptions(), settings};
}

// The points where f varies about equally in all directions, so that no cuts are spent on idle
// ones.
Table stretched_points(const local::Rows& rows, const GaussianProcess& pilot) {
  const Index dimension = as_index(rows.dimension);
  Matrix moment = Matrix::Zero(dimension, dimension);
  Vector slopes(dimension);
  for (const Index row : spread_rows(as_index(rows.size()), kSlopeRows)) {
    pilot.mean(rows.point(as_size(row)), slopes.data());
    moment += slopes.lazyProduct(slopes.transpose());
  }
  return Table::Map(rows.points.data(), as_index(rows.size()), dimension)
      .lazyProduct(local::stretch_for(moment, kLeastStretch));
}

// Into the order of a k-d tree's leaves: each half of the range is a box, and so on.
void sort_into_boxes(const Table& points, std::size_t* first, std::size_t* last,
                     const Workers& workers) {
  if (last - first < 2) {
    return;
  }
  if (as_size(last - first) > kFewestCondensed) {
    workers.poll();
  }
  std::pair<double, Index> widest{0, 0};
  for (Index axis = 0; axis < points.cols(); ++axis) {
    ValueRange range;
    std::for_each(first, last, [&](std::size_t row) { range.add(points(as_index(row), axis)); });
    widest = std::max(widest, {range.half_width(), axis});
  }
  std::size_t* middle = first + (last - first) / 2;
  std::nth_element(first, middle, last, [&](std::size_t a, std::size_t b) {
    return std::pair(points(as_index(a), widest.second), a) <
           std::pair(points(as_index(b), widest.second), b);
  });
  sort_into_boxes(points, first, middle, workers);
  sort_into_boxes(points, middle, last, workers);
}

struct Bin {
  std::size_t row;  // The one that stands for it.
  double mean;
  double noise_share;
};

// Halves the range `levels` times, and further while its residuals are more than noise.
void gather_bins(const local::Rows& residuals, double level, const std::size_t* first,
                 const std::size_t* last, int levels, std::vector<Bin>& bins) {
  const std::size_t count = as_size(last - first);
  if (levels <= 0 || count == 1) {
    double sum = 0;
    double total = 0;
    std::for_each(first, last, [&](std::size_t row) {
      sum += residuals.values[row] / residuals.noise_shares[row];
      total += 1 / residuals.noise_shares[row];
    });
    double previous = 0;
    double products = 0;
    double variance = 0;
    double largest = 0;
    std::for_each(first, last, [&](std::size_t row) {
      const double own =
          (residuals.values[row] - sum / total) / std::sqrt(residuals.noise_shares[row]);
      products += own * previous;
      variance += own * own / static_cast<double>(count);
      largest = std::max(largest, std::abs(own));
      previous = own;
    });
    const bool has_structure = count >= kFewestCorrelated
                                   ? products > kCorrelated * variance * std::sqrt(count)
                                   : largest > kFarFromMean * level;
    const bool is_missed =
        std::abs(sum) > kMissed * level * std::sqrt(total * static_cast<double>(count));
    if (count == 1 || !(has_structure || is_missed)) {
      const auto is_better = [&](std::size_t a, std::size_t b) {
        return std::pair(residuals.noise_shares[a], mix(a)) <
               std::pair(residuals.noise_shares[b], mix(b));
      };
      bins.push_back({*std::min_element(first, last, is_better), sum / total, 1 / total});
      return;
    }
  }
  gather_bins(residuals, level, first, first + count / 2, levels - 1, bins);
  gather_bins(residuals, level, first + count / 2, last, levels - 1, bins);
}

// Where the error is not far below the noise, f has more detail than the bins can hold. Mallows's
// correction allows for the condensed fit having seen the rows.
bool is_worse(const Ensemble& condensed, const Ensemble& plain, const local::Rows& rows,
              const RowList& noisy, const Workers& workers) {
  const double freedom =
      condensed.process() != nullptr ? degrees_of_freedom(*condensed.process()) : 0;
  double loss = 2 * freedom * kTestRows / static_cast<double>(noisy.size());
  double variance = 0;
  Ensemble::Scratch scratch;
  for (const Index i : spread_rows(as_index(noisy.size()), kTestRows)) {
    workers.poll();
    const std::size_t row = noisy[as_size(i)];
    const double noise = plain.noise() * std::sqrt(rows.noise_shares[row]);
    const double a = (rows.values[row] - condensed.value(rows.point(row), scratch)) / noise;
    const double b = plain.held_out_residual(row) / noise;
    loss += a * a - b * b;
    variance += 4 * (a - b) * (a - b);
  }
  return loss > 2 * std::sqrt(variance);
}

}  // namespace

std::unique_ptr<Ensemble> condense(std::unique_ptr<Ensemble> fit, const local::Rows& rows,
                                   const Assumptions& assumptions,
                                   const Ensemble::Resources& resources) {
  fit->catch_up();
  if (rows.size() < kFewestCondensed || fit->process() == nullptr || fit->noise() == 0) {
    return fit;
  }
  RowList exact;
  RowList order;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    (rows.noise_shares[row] > 0 ? order : exact).push_back(row);
  }
  if (order.size() < rows.size() / 2) {
    return fit;
  }
  const Workers& workers = resources.workers;
  const Forecast pilot = fit->forecast();
  sort_into_boxes(stretched_points(rows, pilot.process), order.data(), order.data() + order.size(),
                  workers);

  local::Rows residuals = rows;
  for (double& value : residuals.values) {
    value = std::ldexp(value, -pilot.exponent);
  }
  subtract([&](const double* point) { return pilot.process.mean(point); }, pilot.process, residuals,
           workers);
  const GaussianProcess correction = mean_of_groups(residuals, order, pilot.process, workers);
  subtract([&](const double* point) { return correction.mean(point); }, correction, residuals,
           workers);

  std::vector<Bin> bins;
  gather_bins(residuals, std::ldexp(fit->noise(), -pilot.exponent), order.data(),
              order.data() + order.size(), kBinLevels, bins);
  std::sort(bins.begin(), bins.end(), [](const Bin& a, const Bin& b) { return a.row < b.row; });
  local::Rows condensed = rows.subset(exact);
  for (const Bin& bin : bins) {
    const double value =
        rows.values[bin.row] + std::ldexp(bin.mean - residuals.values[bin.row], pilot.exponent);
    if (!std::isfinite(value)) {
      return fit;
    }
    condensed.add(rows.point(bin.row), value, bin.noise_share);
  }
  auto result = std::make_unique<Ensemble>(std::move(condensed), assumptions, resources);
  result->catch_up();
  return std::move(is_worse(*result, *fit, rows, order, workers) ? fit : result);
}

}  // namespace annr::detail
