#include "models/smooth/smooth_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "models/probes.h"
#include "models/smooth/skeleton.h"
#include "models/smooth/surface.h"
#include "numeric/dimension.h"
#include "numeric/dual.h"
#include "space/batch.h"
#include "space/embedding.h"

namespace annr::detail {
namespace {

constexpr std::size_t kCacheBytes = std::size_t{1} << 28U;

// A sample this much closer to an earlier one than to those around, and with about its value, is
// that sample again, rounded. The pair would only give the model a false slope.
constexpr double kTwinDistance = 0.01;
constexpr double kTwinDifference = 0.05;

// A surface passes near an exact sample; the rest of the way is made up within this share of the
// distance to the second nearest. So it bends nothing else.
constexpr double kPinRadius = 0.25;

// A pinned prediction takes twice as long unless the surfaces' values at the sample are kept. For
// more than so many, the patches might not all be cached.
constexpr std::size_t kMostKeptValues = 1U << 14U;

// With so many repeated values, their scatter gives the noise within 10%. Fewer do if they
// outnumber the points.
constexpr double kEnoughRepeats = 50;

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

SmoothModel::SmoothModel(const Settings& settings, const Samples& samples, const Frame& frame,
                         const Workers& workers, Caution caution)
    : settings_(settings),
      samples_(samples),
      frame_(frame),
      workers_(workers),
      caution_(caution),
      embedding_(std::make_unique<Embedding>(frame)),
      index_(embedding_->dimension()) {}

SmoothModel::~SmoothModel() = default;

bool SmoothModel::is_twin(std::size_t row, const double* place) {
  const std::size_t around = 2 * embedding_->dimension() + 4;
  if (settings_.noisy() || row < around ||
      index_.nearest(place, kTwinDistance * kTwinDistance).id == kNoPoint) {
    return false;
  }
  index_.nearest(place, around, found_);
  local::sort_by_distance(found_);
  if (found_[0].squared_distance >
      kTwinDistance * kTwinDistance * found_[around / 2].squared_distance) {
    return false;
  }
  for (std::size_t output = 0; output < samples_.outputs; ++output) {
    const auto difference = [&](const Neighbour& other) {
      return std::abs(samples_.value(row)[output] / 2 - samples_.value(other.id)[output] / 2);
    };
    double largest = 0;
    for (const Neighbour& other : found_) {
      largest = std::max(largest, difference(other));
    }
    if (difference(found_[0]) > kTwinDifference * largest) {
      return false;
    }
  }
  return true;
}

void SmoothModel::take_samples() {
  const std::size_t dimension = embedding_->dimension();
  if (samples_.revision - taken_revision_ !=
      samples_.size() - index_.size()) {  // One was replaced.
    index_ = PointIndex(dimension);
    distinct_.clear();
    by_output_.clear();
    skeleton_.reset();
    lowest_.clear();
    highest_.clear();
    taken_revision_ = samples_.revision - samples_.size();
  }
  places_.resize(samples_.size() * dimension);
  lowest_.resize(samples_.outputs, HUGE_VAL);
  highest_.resize(samples_.outputs, -HUGE_VAL);
  for (std::size_t row = index_.size(); row < samples_.size(); ++row, ++taken_revision_) {
    if (row % kErrorProbes == 0) {
      workers_.poll();
    }
    double* place = &places_[row * dimension];
    embedding_->embed(samples_.point(row), place);
    if (!is_twin(row, place)) {
      distinct_.push_back(row);
    }
    index_.insert(static_cast<PointId>(row), place);
    for (std::size_t output = 0; output < samples_.outputs; ++output) {
      lowest_[output] = std::min(lowest_[output], samples_.value(row)[output]);
      highest_[output] = std::max(highest_[output], samples_.value(row)[output]);
    }
  }
}

const std::vector<std::size_t>& SmoothModel::columns() {
  take_samples();
  const std::size_t rows = Skeleton::milestone(samples_);
  if (!skeleton_ || rows != skeleton_rows_) {
    skeleton_ = std::make_unique<Skeleton>(samples_, rows, settings_.noise, workers_);
    skeleton_rows_ = rows;
    const std::vector<std::size_t>& kept = skeleton_->columns();
    for (auto entry = by_output_.begin(); entry != by_output_.end();) {
      const bool stays = std::find(kept.begin(), kept.end(), entry->first) != kept.end();
      entry = stays ? std::next(entry) : by_output_.erase(entry);
    }
  }
  return skeleton_->columns();
}

// A repeat replaces a value, so surfaces are built anew whenever this changes.
double SmoothModel::given_noise(std::size_t output) const {
  if (!settings_.estimates_noise || samples_.scatter.empty()) {
    return settings_.noise;
  }
  const double repeats = std::accumulate(samples_.repeats.begin(), samples_.repeats.end(), 0.0) -
                         static_cast<double>(samples_.repeats.size());
  const bool enough = repeats >= std::min(kEnoughRepeats, static_cast<double>(samples_.size()));
  const double variance = enough ? samples_.scatter[output] / repeats : 0;
  return std::isfinite(variance) ? std::sqrt(variance) : 0;
}

const Surface& SmoothModel::surface(std::size_t output) {
  const std::size_t share = kCacheBytes / columns().size();
  std::unique_ptr<Surface>& surface = by_output_[output];
  if (!surface) {
    surface = std::make_unique<Surface>(Assumptions{embedding_->lower(), embedding_->upper(),
                                                    settings_.noisy(), given_noise(output)},
                                        workers_, share, caution_);
  }
  while (surface->size() < distinct_.size()) {
    const std::size_t row = distinct_[surface->size()];
    const double repeats = row < samples_.repeats.size() ? samples_.repeats[row] : 1;
    surface->add(&places_[row * embedding_->dimension()], samples_.value(row)[output], 1 / repeats);
  }
  surface->update();
  return *surface;
}

void SmoothModel::catch_up() {
  surfaces_.clear();
  at_samples_.clear();
  for (const std::size_t output : columns()) {
    workers_.poll();
    surfaces_.push_back(&surface(output));
  }
}

void SmoothModel::fit_all() const {
  for (const Surface* surface : surfaces_) {
    surface->fit_all();
  }
  const std::size_t rows = settings_.noisy() ? 0 : kMostKeptValues / surfaces_.size();
  Surface::Scratch scratch;
  at_samples_.clear();
  for (std::size_t row = 0; row < std::min(rows, samples_.size()); ++row) {
    workers_.poll();
    for (const Surface* surface : surfaces_) {
      at_samples_.push_back(
          finite_value(*surface, &places_[row * embedding_->dimension()], scratch));
    }
  }
}

void SmoothModel::evaluate(const double* place, double* values, Scratch& scratch) const {
  scratch.columns.resize(surfaces_.size());
  for (std::size_t i = 0; i < surfaces_.size(); ++i) {
    scratch.columns[i] = finite_value(*surfaces_[i], place, scratch.surface);
  }
  skeleton_->expand(scratch.columns.data(), values);
}

// Fills scratch.at_sample.
void SmoothModel::evaluate_sample(PointId row, Scratch& scratch) const {
  scratch.at_sample.resize(samples_.outputs);
  if (const std::size_t first = row * surfaces_.size(); first < at_samples_.size()) {
    skeleton_->expand(&at_samples_[first], scratch.at_sample.data());
  } else {
    evaluate(&places_[row * embedding_->dimension()], scratch.at_sample.data(), scratch);
  }
}

// How much of the model's residual at the nearest sample is added to it at `place`.
template <class Number>
Number SmoothModel::pin_share(const double* place, Scratch& scratch, PointId& row) const {
  if (settings_.noisy()) {
    return 0;
  }
  std::vector<Neighbour>& found = scratch.surface.found;
  index_.nearest(place, 2, found);
  local::sort_by_distance(found);
  row = found[0].id;
  if (found[0].squared_distance == 0 || found.size() == 1) {
    return 1;
  }
  const std::size_t dimension = embedding_->dimension();
  const auto square_to = [&](const Neighbour& sample) {
    return squared_distance<Number>(place, &places_[sample.id * dimension], dimension);
  };
  return 1.0 - ramp<Number>(square_to(found[0]) / square_to(found[1]), 0, kPinRadius * kPinRadius);
}

void SmoothModel::predict_one(const double* point, double* values, Scratch& scratch) const {
  Coordinates place;
  embedding_->embed(point, place.data());
  PointId row = kNoPoint;
  const double share = pin_share<double>(place.data(), scratch, row);
  if (share > 0 && scratch.surface.found[0].squared_distance == 0) {
    std::copy_n(samples_.value(row), samples_.outputs, values);
    return;
  }
  evaluate(place.data(), values, scratch);
  if (share > 0) {
    evaluate_sample(row, scratch);
    for (std::size_t output = 0; output < samples_.outputs; ++output) {
      const double residual = samples_.value(row)[output] - scratch.at_sample[output];
      // Where samples of different values all but coincide, the residual is not small.
      values[output] = std::clamp(
          values[output] + share * residual,
          std::min(values[output], std::max(lowest_[output] - half_range(output), -kLargest)),
          std::max(values[output], std::min(highest_[output] + half_range(output), kLargest)));
    }
  }
}

PointPredictor SmoothModel::point_predictor() const {
  auto scratch = std::make_shared<Scratch>();
  scratch->surface.found.reserve(kMostFound);
  scratch->surface.witnesses.reserve(kMostFound + 8 * embedding_->dimension());
  scratch->columns.resize(surfaces_.size());
  scratch->at_sample.resize(samples_.outputs);
  return [this, scratch](const double* point, double* values) {
    predict_one(point, values, *scratch);
  };
}

void SmoothModel::gradient_one(const double* point, double* gradients, Scratch& scratch) const {
  const std::size_t dimension = samples_.dimension;
  Coordinates place;
  Coordinates embedded;
  Coordinates slopes;
  embedding_->embed(point, place.data());
  Matrix by_column(as_index(surfaces_.size()), as_index(dimension));
  for (std::size_t i = 0; i < surfaces_.size(); ++i) {
    surfaces_[i]->value(place.data(), scratch.surface, embedded.data());
    embedding_->pull_back(point, embedded.data(), slopes.data());
    by_column.row(as_index(i)) = Eigen::RowVectorXd::Map(slopes.data(), by_column.cols());
  }
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    skeleton_->expand_change(&by_column(0, as_index(axis)), gradients + axis, dimension);
  }
  PointId row = kNoPoint;
  const Dual share = pin_share<Dual>(place.data(), scratch, row);
  if (!share.gradient.empty()) {
    embedding_->pull_back(point, share.gradient.data(), slopes.data());
    evaluate_sample(row, scratch);
    for (std::size_t i = 0; i < samples_.outputs * dimension; ++i) {
      const std::size_t output = i / dimension;
      gradients[i] +=
          slopes[i % dimension] * (samples_.value(row)[output] - scratch.at_sample[output]);
    }
  }
}

// Points that lie close together go to one thread, since they share their patches.
template <class Use>
void SmoothModel::for_each_point(const double* points, std::size_t count, Use use) const {
  std::vector<std::size_t> places(count);
  for (std::size_t row = 0; row < count && count > 1; ++row) {
    Coordinates place;
    embedding_->embed(points + row * samples_.dimension, place.data());
    places[row] = index_.place_of(place.data());
  }
  const std::vector<std::size_t> order = group_by(places);
  double microseconds = 0;
  for (const Surface* surface : surfaces_) {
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
  const std::size_t dimension = samples_.dimension;
  const std::size_t outputs = samples_.outputs;
  for_each_point(points, count, [&](std::size_t row, Scratch& scratch) {
    predict_one(points + row * dimension, values + row * outputs, scratch);
  });
  const std::size_t batch = 1 + kBatch / surfaces_.size();
  for (std::size_t first = 0; deviations != nullptr && first < count; first += batch) {
    this->deviations(points + first * dimension, std::min(batch, count - first),
                     deviations + first * outputs);
  }
}

void SmoothModel::gradient(const double* points, std::size_t count, double* gradients) const {
  const std::size_t dimension = samples_.dimension;
  for_each_point(points, count, [&](std::size_t row, Scratch& scratch) {
    gradient_one(points + row * dimension, gradients + row * samples_.outputs * dimension, scratch);
  });
}

void SmoothModel::deviations(const double* points, std::size_t count, double* deviations) const {
  const Table places = embedding_->embed_all(points, count);
  Table by_column(places.rows(), as_index(surfaces_.size()));
  for (std::size_t i = 0; i < surfaces_.size(); ++i) {
    const std::vector<Assessment> found = surfaces_[i]->assess(places);
    for (std::size_t row = 0; row < count; ++row) {
      by_column(as_index(row), as_index(i)) = std::min(found[row].deviation, kLargest);
    }
  }
  Scratch scratch;
  for (std::size_t row = 0; row < count; ++row) {
    double* own = deviations + row * samples_.outputs;
    skeleton_->expand_error(&by_column(as_index(row), 0), own);
    PointId nearest = kNoPoint;
    const double free = 1 - pin_share<double>(&places(as_index(row), 0), scratch, nearest);
    const bool known = free == 0 && scratch.surface.found[0].squared_distance == 0;
    const bool clueless = samples_.size() == 1 && clearance(&places(as_index(row), 0)) > 0;
    const double far = known      ? 0
                       : clueless ? HUGE_VAL
                                  : embedding_->remoteness(points + row * samples_.dimension);
    for (std::size_t output = 0; output < samples_.outputs; ++output) {
      own[output] = known || far == HUGE_VAL ? far : own[output] + far * half_range(output);
    }
  }
}

std::vector<double> SmoothModel::estimate_error() const {
  std::vector<double> errors(samples_.outputs, HUGE_VAL);
  if (samples_.size() == 1) {
    return errors;
  }
  Random random(0);
  const Probes probes(samples_, frame_, kErrorProbes, random);
  const Table places = embedding_->embed_all(probes.points.data(), probes.size());
  std::vector<double> weights = probes.weights;
  for (std::size_t row = 0; row < probes.size() && !settings_.noisy(); ++row) {
    const bool known =
        index_.nearest(&places(as_index(row), 0), std::numeric_limits<double>::min()).id !=
        kNoPoint;
    weights[row] *= known ? 0 : 1;
  }
  std::vector<double> by_column;
  for (const Surface* surface : surfaces_) {
    const std::vector<Assessment> found = surface->assess(places);
    double sum = 0;
    for (std::size_t row = 0; row < probes.size(); ++row) {
      sum += weights[row] * std::min(found[row].error, kLargest);
    }
    by_column.push_back(sum);
  }
  skeleton_->expand_error(by_column.data(), errors.data());
  return errors;
}

std::vector<double> SmoothModel::noise() const {
  std::vector<double> levels(samples_.outputs, settings_.noise);
  if (settings_.estimates_noise) {
    std::vector<double> by_column(surfaces_.size());
    std::transform(surfaces_.begin(), surfaces_.end(), by_column.begin(),
                   [](const Surface* surface) { return surface->noise(); });
    skeleton_->expand_error(by_column.data(), levels.data());
  }
  return levels;
}

}  // namespace annr::detail
