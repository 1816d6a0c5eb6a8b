#include "models/smooth/smooth_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <numeric>
#include <utility>

#include "models/probes.h"
#include "numeric/dimension.h"
#include "numeric/dual.h"
#include "space/batch.h"

namespace annr::detail {
namespace {

// A surface passes near an exact sample; the rest of the way is made up within this share of the
// distance to the second nearest. So it bends nothing else.
constexpr double kPinRadius = 0.25;

// A pinned prediction takes twice as long unless the surfaces' values at the sample are kept. For
// more than so many, the patches might not all be cached.
constexpr std::size_t kMostKeptValues = 1U << 14U;

// They leave a scatter of 5% to 20% in the estimate.
constexpr std::size_t kErrorProbes = 2048;

// Bounds the working memory of error bars.
constexpr std::size_t kBatch = 1U << 16U;

// More than a search for a few neighbours holds at once.
constexpr std::size_t kMostFound = 256;

constexpr double kLargest = std::numeric_limits<double>::max();

double finite_value(const Surface& surface, const double* place, Surface::Scratch& scratch) {
  return std::clamp(surface.value(place, scratch), -kLargest, kLargest);
}

}  // namespace

struct SmoothModel::Scratch {
  Surface::Scratch surface;
  std::vector<double> columns;
  std::vector<double> at_sample;
};

SmoothModel::SmoothModel(const Samples& samples, const Frame& frame, const Workers& workers,
                         Penalty penalty)
    : Model(samples),
      frame_(frame),
      workers_(workers),
      surfaces_(std::make_shared<Surfaces>(samples, frame, workers, penalty)) {}

SmoothModel::SmoothModel(const SmoothModel& whole, std::vector<std::size_t> outputs)
    : Model(whole.samples()),
      frame_(whole.frame_),
      workers_(whole.workers_),
      surfaces_(whole.surfaces_),
      outputs_(std::move(outputs)),
      selected_(surfaces_->skeleton().select(outputs_)),
      skeleton_(&*selected_) {}

std::unique_ptr<const Model> SmoothModel::select(const std::vector<std::size_t>& outputs) const {
  return std::make_unique<SmoothModel>(*this, outputs);
}

void SmoothModel::catch_up() {
  columns_.clear();
  at_samples_.clear();
  kept_rows_ = 0;
  surfaces_->catch_up();
  skeleton_ = &surfaces_->skeleton();
  outputs_.resize(samples().outputs);
  std::iota(outputs_.begin(), outputs_.end(), 0);
}

// Every const member that reads columns_ comes after this.
void SmoothModel::fit_columns() const {
  const std::lock_guard lock(lock_);
  while (columns_.size() < skeleton_->columns().size()) {
    workers_.poll();
    columns_.push_back(&surfaces_->surface(skeleton_->columns()[columns_.size()]));
  }
}

void SmoothModel::fit_all() const {
  fit_columns();
  for (const Surface* surface : columns_) {
    surface->fit_all();
  }
  const std::size_t rows =
      surfaces_->has_exact() ? std::min(kMostKeptValues / columns_.size(), samples().size()) : 0;
  const std::lock_guard lock(lock_);
  if (kept_rows_ == rows) {
    return;
  }
  Surface::Scratch scratch;
  at_samples_.clear();
  for (std::size_t row = 0; row < rows; ++row) {
    workers_.poll();
    for (const Surface* surface : columns_) {
      at_samples_.push_back(finite_value(*surface, surfaces_->place(row), scratch));
    }
  }
  kept_rows_ = rows;
}

void SmoothModel::evaluate(const double* place, double* values, Scratch& scratch) const {
  scratch.columns.resize(columns_.size());
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    scratch.columns[i] = finite_value(*columns_[i], place, scratch.surface);
  }
  skeleton_->expand(scratch.columns.data(), values);
}

// Fills scratch.at_sample.
void SmoothModel::evaluate_sample(PointId row, Scratch& scratch) const {
  scratch.at_sample.resize(outputs_.size());
  if (row < kept_rows_) {
    skeleton_->expand(&at_samples_[row * columns_.size()], scratch.at_sample.data());
  } else {
    evaluate(surfaces_->place(row), scratch.at_sample.data(), scratch);
  }
}

// How much of the model's residual at the nearest sample is added to it at `place`.
template <class Number>
Number SmoothModel::pin_share(const double* place, Scratch& scratch, PointId& row) const {
  if (!surfaces_->has_exact()) {
    return 0;
  }
  std::vector<Neighbour>& found = scratch.surface.found;
  surfaces_->index().nearest(place, 2, found);
  local::sort_by_distance(found);
  row = found[0].id;
  if (found[0].squared_distance == 0 || found.size() == 1) {
    return 1;
  }
  const std::size_t dimension = surfaces_->embedding().dimension();
  const auto square_to = [&](const Neighbour& sample) {
    return squared_distance<Number>(place, surfaces_->place(sample.id), dimension);
  };
  return 1.0 - ramp<Number>(square_to(found[0]) / square_to(found[1]), 0, kPinRadius * kPinRadius);
}

void SmoothModel::predict_one(const double* point, double* values, Scratch& scratch) const {
  Coordinates place;
  surfaces_->embedding().embed(point, place.data());
  PointId row = kNoPoint;
  const double share = pin_share<double>(place.data(), scratch, row);
  const bool known = share > 0 && scratch.surface.found[0].squared_distance == 0;
  const auto is_exact = [&](std::size_t output) { return samples().is_exact(row, output); };
  if (!(known && std::all_of(outputs_.begin(), outputs_.end(), is_exact))) {
    evaluate(place.data(), values, scratch);
  }
  if (share > 0 && !known) {
    evaluate_sample(row, scratch);
  }
  for (std::size_t i = 0; share > 0 && i < outputs_.size(); ++i) {
    const std::size_t output = outputs_[i];
    if (!is_exact(output)) {
      continue;
    }
    const double value = samples().value(row)[output];
    const double room = surfaces_->half_range(output);
    // Where samples of different values all but coincide, the residual is not small.
    values[i] =
        known ? value
              : std::clamp(
                    values[i] + share * (value - scratch.at_sample[i]),
                    std::min(values[i], std::max(surfaces_->lowest(output) - room, -kLargest)),
                    std::max(values[i], std::min(surfaces_->highest(output) + room, kLargest)));
  }
}

PointPredictor SmoothModel::point_predictor() const {
  fit_columns();
  auto scratch = std::make_shared<Scratch>();
  scratch->surface.found.reserve(kMostFound);
  scratch->surface.witnesses.reserve(kMostFound + 8 * surfaces_->embedding().dimension());
  scratch->columns.resize(columns_.size());
  scratch->at_sample.resize(outputs_.size());
  return [this, scratch](const double* point, double* values) {
    predict_one(point, values, *scratch);
  };
}

void SmoothModel::gradient_one(const double* point, double* gradients, Scratch& scratch) const {
  const std::size_t dimension = samples().dimension;
  Coordinates place;
  Coordinates embedded;
  Coordinates slopes;
  surfaces_->embedding().embed(point, place.data());
  Matrix by_column(as_index(columns_.size()), as_index(dimension));
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    columns_[i]->value(place.data(), scratch.surface, embedded.data());
    surfaces_->embedding().pull_back(point, embedded.data(), slopes.data());
    by_column.row(as_index(i)) = Eigen::RowVectorXd::Map(slopes.data(), by_column.cols());
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    skeleton_->expand_change(&by_column(0, as_index(axis)), gradients + axis, dimension);
  }
  PointId row = kNoPoint;
  const Dual share = pin_share<Dual>(place.data(), scratch, row);
  if (!share.gradient.empty()) {
    surfaces_->embedding().pull_back(point, share.gradient.data(), slopes.data());
    evaluate_sample(row, scratch);
    for (std::size_t i = 0; i < outputs_.size() * dimension; ++i) {
      if (const std::size_t output = outputs_[i / dimension]; samples().is_exact(row, output)) {
        gradients[i] += slopes[i % dimension] *
                        (samples().value(row)[output] - scratch.at_sample[i / dimension]);
      }
    }
  }
}

// Points that lie close together go to one thread, since they share their patches.
template <class Use>
void SmoothModel::for_each_point(const double* points, std::size_t count, Use use) const {
  fit_columns();
  std::vector<std::size_t> places(count);
  for (std::size_t row = 0; row < count && count > 1; ++row) {
    Coordinates place;
    surfaces_->embedding().embed(points + row * samples().dimension, place.data());
    places[row] = surfaces_->index().place_of(place.data());
  }
  const std::vector<std::size_t> order = group_by(places);
  double microseconds = 0;
  for (const Surface* surface : columns_) {
    microseconds += surface->microseconds();
  }
  std::vector<Scratch> scratches(count > 1 ? workers_.threads() : 1);
  workers_.for_each(count, microseconds,
                    [&](std::size_t begin, std::size_t end, std::size_t worker) {
                      for (std::size_t position = begin; position < end; ++position) {
                        use(order[position], scratches[worker]);
                      }
                    });
}

void SmoothModel::predict(const double* points, std::size_t count, double* values,
                          double* deviations) const {
  const std::size_t dimension = samples().dimension;
  const std::size_t outputs = outputs_.size();
  for_each_point(points, count, [&](std::size_t row, Scratch& scratch) {
    predict_one(points + row * dimension, values + row * outputs, scratch);
  });
  const std::size_t batch = 1 + kBatch / columns_.size();
  for (std::size_t first = 0; deviations != nullptr && first < count; first += batch) {
    this->deviations(points + first * dimension, std::min(batch, count - first),
                     deviations + first * outputs);
  }
}

void SmoothModel::gradient(const double* points, std::size_t count, double* gradients) const {
  const std::size_t dimension = samples().dimension;
  for_each_point(points, count, [&](std::size_t row, Scratch& scratch) {
    gradient_one(points + row * dimension, gradients + row * outputs_.size() * dimension, scratch);
  });
}

// Where the prediction has levelled off, f may go on at its last slope, or cross its range again
// with every side of the box.
double SmoothModel::outside_deviation(const Surface& surface, std::size_t output,
                                      const double* point, Scratch& scratch) const {
  const Embedding& embedding = surfaces_->embedding();
  Coordinates distances;
  const double sides = embedding.overshoot(point, distances.data());
  if (sides == 0) {
    return 0;
  }
  Coordinates place;
  Coordinates slopes;
  embedding.embed(point, place.data());
  surface.value(place.data(), scratch.surface, slopes.data());
  const double rise = std::inner_product(slopes.data(), slopes.data() + embedding.dimension(),
                                         distances.data(), 0.0);
  return std::abs(rise) + sides * surfaces_->half_range(output);
}

void SmoothModel::deviations(const double* points, std::size_t count, double* deviations) const {
  const Table places = surfaces_->embedding().embed_all(points, count);
  Scratch scratch;
  Table by_column(places.rows(), as_index(columns_.size()));
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const std::vector<Assessment> found = columns_[i]->assess(places);
    for (std::size_t row = 0; row < count; ++row) {
      by_column(as_index(row), as_index(i)) =
          std::min(kLargest, found[row].deviation +
                                 outside_deviation(*columns_[i], skeleton_->columns()[i],
                                                   points + row * samples().dimension, scratch));
    }
  }
  for (std::size_t row = 0; row < count; ++row) {
    double* own = deviations + row * outputs_.size();
    skeleton_->expand_error(&by_column(as_index(row), 0), own);
    PointId nearest = kNoPoint;
    const double free = 1 - pin_share<double>(&places(as_index(row), 0), scratch, nearest);
    const bool known = free == 0 && scratch.surface.found[0].squared_distance == 0;
    const bool clueless =
        samples().size() == 1 &&
        surfaces_->index().nearest(&places(as_index(row), 0)).squared_distance > 0;
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      own[i] = known && samples().is_exact(nearest, outputs_[i]) ? 0 : clueless ? HUGE_VAL : own[i];
    }
  }
}

std::vector<double> SmoothModel::estimate_error() const {
  std::vector<double> errors(outputs_.size(), HUGE_VAL);
  if (samples().size() == 1) {
    return errors;
  }
  fit_columns();
  Random random(0);
  const Probes probes(samples(), frame_, kErrorProbes, random);
  const Table places = surfaces_->embedding().embed_all(probes.points.data(), probes.size());
  std::vector<PointId> known(probes.size(), kNoPoint);
  for (std::size_t row = 0; row < probes.size() && surfaces_->has_exact(); ++row) {
    known[row] = surfaces_->index()
                     .nearest(&places(as_index(row), 0), std::numeric_limits<double>::min())
                     .id;
  }
  std::vector<double> by_column;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const std::vector<Assessment> found = columns_[i]->assess(places);
    double sum = 0;
    for (std::size_t row = 0; row < probes.size(); ++row) {
      if (known[row] == kNoPoint || !samples().is_exact(known[row], skeleton_->columns()[i])) {
        sum += probes.weights[row] * std::min(found[row].error, kLargest);
      }
    }
    by_column.push_back(sum);
  }
  skeleton_->expand_error(by_column.data(), errors.data());
  return errors;
}

std::vector<double> SmoothModel::noise() const {
  fit_columns();
  std::vector<double> by_column(columns_.size());
  std::transform(columns_.begin(), columns_.end(), by_column.begin(),
                 [](const Surface* surface) { return surface->noise(); });
  std::vector<double> levels(outputs_.size());
  skeleton_->expand_error(by_column.data(), levels.data());
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const OutputNoise given = samples().noise_of(outputs_[i]);
    levels[i] = given.estimated ? levels[i] : given.level;
  }
  return levels;
}

}  // namespace annr::detail
