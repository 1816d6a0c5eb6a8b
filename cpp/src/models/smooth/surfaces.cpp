#include "models/smooth/surfaces.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

namespace annr::detail {
namespace {

constexpr std::size_t kCacheBytes = std::size_t{1} << 28U;

// A sample this much closer to an earlier one than to those around, and with about its value, is
// that sample again, rounded. The pair would only give the model a false slope.
constexpr double kTwinDistance = 0.01;
constexpr double kTwinDifference = 0.05;

// With so many repeated values, their scatter gives the noise within 10%. Fewer do if they
// outnumber the points.
constexpr double kEnoughRepeats = 50;

constexpr std::size_t kRowsPerPoll = 2048;

// Draws of the inputs. A prediction must not call Domain::where, so with one they fill the box.
Table gap_probes(const Frame& frame, const Embedding& embedding) {
  constexpr std::size_t kCount = 128;
  Random random(0);
  std::vector<double> points(kCount * frame.dimension());
  for (std::size_t first = 0; first < points.size(); first += frame.dimension()) {
    if (!frame.restricted()) {
      frame.draw(random, &points[first]);
      continue;
    }
    for (std::size_t axis = 0; axis < frame.dimension(); ++axis) {
      points[first + axis] = frame.sides()[axis] * random.uniform();
    }
    frame.from_even(&points[first]);
    frame.snap(&points[first]);
  }
  return embedding.embed_all(points.data(), kCount);
}

}  // namespace

Surfaces::Surfaces(const Samples& samples, const Frame& frame, const Workers& workers,
                   Penalty penalty)
    : samples_(samples),
      workers_(workers),
      penalty_(penalty),
      embedding_(frame),
      // A penalty is for densities, whose points leave most of the domain empty on purpose.
      probes_(penalty.multiple > 0 ? Table() : gap_probes(frame, embedding_)),
      index_(embedding_.dimension()) {}

bool Surfaces::is_twin(std::size_t row, const double* place) {
  const std::size_t around = 2 * embedding_.dimension() + 4;
  if (!has_exact_ || row < around ||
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
    if (!samples_.is_exact(row, output) || !samples_.is_exact(found_[0].id, output) ||
        difference(found_[0]) > kTwinDifference * largest) {
      return false;
    }
  }
  return true;
}

void Surfaces::take_samples() {
  const std::size_t dimension = embedding_.dimension();
  if (samples_.revision - taken_revision_ !=
      samples_.size() - index_.size()) {  // One was replaced.
    index_ = PointIndex(dimension);
    distinct_.clear();
    by_output_.clear();
    skeleton_.reset();
    lowest_.clear();
    highest_.clear();
    has_exact_ = false;
    taken_revision_ = samples_.revision - samples_.size();
  }
  places_.resize(samples_.size() * dimension);
  lowest_.resize(samples_.outputs, HUGE_VAL);
  highest_.resize(samples_.outputs, -HUGE_VAL);
  for (std::size_t row = index_.size(); row < samples_.size(); ++row, ++taken_revision_) {
    if (row % kRowsPerPoll == 0) {
      workers_.poll();
    }
    double* place = &places_[row * dimension];
    embedding_.embed(samples_.point(row), place);
    if (!is_twin(row, place)) {
      distinct_.push_back(row);
    }
    index_.insert(static_cast<PointId>(row), place);
    for (std::size_t output = 0; output < samples_.outputs; ++output) {
      has_exact_ = has_exact_ || samples_.is_exact(row, output);
      lowest_[output] = std::min(lowest_[output], samples_.value(row)[output]);
      highest_[output] = std::max(highest_[output], samples_.value(row)[output]);
    }
  }
}

// A repeat replaces a value, so surfaces are built anew whenever this changes.
double Surfaces::given_noise(std::size_t output) const {
  if (!samples_.noise_of(output).estimated || samples_.scatter.empty()) {
    return samples_.noise_of(output).level;
  }
  const double repeats = std::accumulate(samples_.repeats.begin(), samples_.repeats.end(), 0.0) -
                         static_cast<double>(samples_.repeats.size());
  const bool enough = repeats >= std::min(kEnoughRepeats, static_cast<double>(samples_.size()));
  const double variance = enough ? samples_.scatter[output] / repeats : 0;
  return std::isfinite(variance) ? std::sqrt(variance) : 0;
}

void Surfaces::catch_up() {
  take_samples();
  if (!skeleton_ || !skeleton_->still_suits(samples_)) {
    skeleton_ = std::make_unique<Skeleton>(samples_, workers_);
  }
  const std::vector<std::size_t>& kept = skeleton_->columns();
  for (auto entry = by_output_.begin(); entry != by_output_.end();) {
    entry->second.is_current = false;
    const bool stays = std::find(kept.begin(), kept.end(), entry->first) != kept.end();
    entry = stays ? std::next(entry) : by_output_.erase(entry);
  }
}

const Surface& Surfaces::surface(std::size_t output) const {
  const std::lock_guard lock(lock_);
  auto& [surface, is_current] = by_output_[output];
  if (is_current) {
    return *surface;
  }
  if (!surface) {
    const OutputNoise noise = samples_.noise_of(output);
    surface = std::make_unique<Surface>(
        Assumptions{embedding_.lower(), embedding_.upper(), noise.level > 0 || noise.estimated,
                    given_noise(output)},
        noise.estimated,
        Ensemble::Resources{workers_, kCacheBytes / skeleton_->columns().size(), penalty_,
                            probes_});
  }
  while (surface->size() < distinct_.size()) {
    const std::size_t row = distinct_[surface->size()];
    const double repeats = row < samples_.repeats.size() ? samples_.repeats[row] : 1;
    surface->add(place(row), samples_.value(row)[output], repeats, samples_.deviation(row, output));
  }
  surface->update();
  is_current = true;
  return *surface;
}

}  // namespace annr::detail
