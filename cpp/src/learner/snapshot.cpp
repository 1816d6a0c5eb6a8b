#include "learner/snapshot.h"

#include <limits>
#include <mutex>
#include <utility>

#include "data/values.h"
#include "learner/factory.h"
#include "learner/ledger.h"
#include "learner/points.h"
#include "numeric/refuse.h"

namespace annr::detail {

Snapshot::Snapshot(std::shared_ptr<const Context> context)
    : context_(std::move(context)),
      samples_{context_->frame.dimension(), 0, context_->settings.log, 0, {}, {}},
      encoding_(context_->settings),
      index_(samples_.dimension) {}

Snapshot::Snapshot(const Snapshot& whole, const std::vector<std::size_t>& rows)
    : context_(whole.context_),
      samples_(whole.samples_.subset(rows)),
      encoding_(whole.encoding_),
      points_(take_rows(whole.points_, context_->frame.domain().dimension(), rows)),
      values_(take_rows(whole.values_, samples_.outputs, rows)),
      failed_(whole.failed_),
      index_(samples_.dimension) {
  index_samples();
}

void Snapshot::follow(const Ledger& ledger, const Samples& samples, const Values& values) {
  const std::size_t dimension = context_->frame.domain().dimension();
  for (std::size_t row = points_.size() / dimension; row < samples.size(); ++row) {
    points_.insert(points_.end(), ledger.known_point(row), ledger.known_point(row) + dimension);
  }
  if (!samples_.is_prefix_of(samples)) {
    values_.clear();
  }
  extend(values_, values.told());
  samples_.follow(samples);
  encoding_ = values.encoding();
  if (failures_ever_ != ledger.failures_ever() ||
      failed_.size() != ledger.count(Status::Failed) * dimension) {
    failed_ = ledger.failed_points();
    failures_ever_ = ledger.failures_ever();
  }
  feasibility_.reset();
  for (Slot& slot : models_) {
    slot.resolutions.clear();
  }
  index_samples();
}

void Snapshot::index_samples() {
  if (const std::size_t first = index_.size();
      encoding_.loses_digits() && first < samples_.size()) {
    index_.insert(static_cast<PointId>(first), samples_.point(first), samples_.size() - first);
  }
}

PointId Snapshot::sample_to_restore(const double* point) const {
  return index_.size() == 0 ? kNoPoint
                            : index_.nearest(point, std::numeric_limits<double>::min()).id;
}

const Model& Snapshot::model(Predictor kind) const {
  if (samples_.size() == 0) {
    refuse("there is no data to predict from: tell a value first");
  }
  Slot& slot = models_.at(static_cast<std::size_t>(kind));
  const std::lock_guard lock(slot.lock);
  if (!slot.model) {
    slot.model = make_model(*context_, samples_, kind);
  }
  if (slot.revision != samples_.revision) {
    slot.model->catch_up();
    slot.revision = samples_.revision;
  }
  return *slot.model;
}

const Resolution* Snapshot::resolution(std::size_t output, Predictor kind) const {
  constexpr double kFarFiner = 1e-3;
  constexpr std::size_t kMostChecked = 64;  // Beyond, each estimate would cost that of all.
  const OutputNoise noise = samples_.noise_of(output);
  if (context_->settings.labels || samples_.log || noise.estimated || noise.level > 0) {
    return nullptr;
  }
  Slot& slot = models_.at(static_cast<std::size_t>(kind));
  const std::lock_guard lock(slot.resolutions_lock);
  if (slot.resolutions.count(output) == 0) {
    const Resolution found(values_, samples_.outputs, output, samples_.dimension);
    const bool matters =
        found.is_limited() && (kind != Predictor::Smooth || samples_.outputs > kMostChecked ||
                               model(kind).select({output})->estimate_error().front() >
                                   kFarFiner * found.mean_error(encoding_.is_relative(output)));
    slot.resolutions[output] = matters ? std::optional(found) : std::nullopt;
  }
  const std::optional<Resolution>& kept = slot.resolutions[output];
  return kept ? &*kept : nullptr;
}

const Feasibility& Snapshot::feasibility() const {
  const std::lock_guard lock(feasibility_lock_);
  if (!feasibility_) {
    const Frame& frame = context_->frame;
    feasibility_ = std::make_unique<Feasibility>(frame, context_->workers, samples_.points,
                                                 to_working(frame, failed_));
  }
  return *feasibility_;
}

}  // namespace annr::detail
