#include "learner/state.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <valarray>

#include "learner/factory.h"
#include "learner/points.h"
#include "learner/pool.h"
#include "numeric/dimension.h"
#include "numeric/refuse.h"

namespace annr::detail {
namespace {

// Leaves the 32-bit slots of the queue room for many candidates a point.
constexpr std::size_t kMaxPoints = 500000000;

// The cheapest asks take about as long as the interrupt check's look at the clock.
constexpr std::size_t kAsksPerPoll = 8;

}  // namespace

State::State(Domain domain, const Options& options)
    : context(std::make_shared<Context>(std::move(domain), options)),
      settings(context->settings),
      frame(context->frame),
      workers(context->workers),
      ledger(dimension()),
      known_values(settings, samples),
      fitter_(context),
      roundings_(frame.domain(), ledger) {
  check_model(*context, steering_predictor(*context));
  rebuild();
}

// Samples and sites can only be added to, so they start again from the ledger.
void State::rebuild() {
  earlier_revisions_ += samples.revision + 1;
  sampler_.reset();
  fitter_.clear();
  known_values.clear();
  samples = Samples{frame.dimension(), 0, settings.log, 0, {}, {}};
  search.emplace(settings, frame, workers);
  sampler_.emplace(*context, ledger, roundings_, *search,
                   make_proposers(*context, samples, *search, [this]() -> const Model& {
                     return *fitted().model(steering_predictor(*context));
                   }));
  for (PointId id = 0; id < ledger.size(); ++id) {
    Coordinates working;
    frame.to_working(ledger.point(id), working.data());
    search->add(working.data(), std::nullopt);
    if (ledger.status(id) == Status::Withdrawn) {
      search->withdraw(id);
    } else if (ledger.status(id) == Status::Failed) {
      search->set_failed(id);
    }
  }
  const Evaluations rows = ledger.standing(settings.noisy());
  for (std::size_t row = 0; row < rows.value_count(); ++row) {
    add_to_samples(ledger.find(&rows.points[row * dimension()]), &rows.values[row * rows.outputs],
                   rows.deviations_of(row), rows.outputs);
  }
}

void State::set_outputs(std::vector<OutputOptions> by_output, std::optional<Threshold> goal) {
  if (by_output.empty() && (!goal || (settings.goal && goal->output == settings.goal->output))) {
    return;
  }
  if (samples.size() > 0) {
    refuse("the outputs' settings cannot change once there is a value");
  }
  context->settings.by_output = std::move(by_output);
  context->settings.goal = goal;
  rebuild();
}

void State::check_room(std::size_t count) const {
  if (count > kMaxPoints - ledger.size()) {
    refuse("a learner holds at most ", kMaxPoints, " points");
  }
}

// The points as the ledger is to have them. One that rounding has pushed out of the domain becomes
// the pending point that it was, or else goes back onto the bounds.
std::vector<double> State::checked(const double* points, std::size_t count) {
  const Domain& domain = frame.domain();
  check_room(count);
  check_finite(domain, points, count);
  std::vector<double> places = normalized(domain, points, count);
  bool all_familiar = true;
  for (std::size_t row = 0; row < count; ++row) {
    all_familiar = all_familiar && ledger.find(&places[row * dimension()]) != kNoPoint;
  }
  if (all_familiar) {
    return places;  // So Domain::where, which may throw, cannot cost a run an evaluation.
  }
  std::valarray<bool> inside(count);
  domain.contains(places.data(), count, &inside[0]);
  for (std::size_t row = 0; row < count; ++row) {
    if (inside[row]) {
      continue;
    }
    double* place = &places[row * dimension()];
    const PointId original = roundings_.original_of(points + row * dimension());
    if (original != kNoPoint) {
      std::copy_n(ledger.point(original), dimension(), place);
      continue;
    }
    roundings_.restore_bounds(place);
    if (!domain.contains(place)) {
      reject_outside(domain, points, row);
    }
  }
  return places;
}

bool State::valid(const double* values, std::size_t outputs) const {
  return known_values.valid(values, outputs);
}

PointId State::add(const double* point, const std::optional<VoronoiSearch::Origin>& origin) {
  Coordinates working;
  frame.to_working(point, working.data());
  search->add(working.data(), origin);
  return ledger.add(point);
}

PointId State::find_or_add(const double* point) {
  const PointId id = ledger.find(point);
  return id == kNoPoint ? add(point, std::nullopt) : id;
}

// Finds the entry for a result. If its point is a pending one rounded, it takes that one's place.
PointId State::receive(const double* point, const double* as_told) {
  const PointId id = ledger.find(point);
  if (id != kNoPoint && ledger.status(id) == Status::Pending) {
    return id;
  }
  if (const PointId original = roundings_.original_of(as_told); original != kNoPoint) {
    roundings_.settle(ledger.point(original));
    withdraw(original);
  }
  return id == kNoPoint ? add(point, std::nullopt) : id;
}

template <class Next>
void State::ask_with(std::size_t count, std::vector<double>& points, const Next& next) {
  check_room(count);
  const std::size_t first = ledger.size();
  try {
    for (std::size_t asked = 1; asked <= count; ++asked) {
      Coordinates point;
      const auto origin = next(point.data());
      add(point.data(), origin);
      points.insert(points.end(), point.data(), point.data() + dimension());
      if (asked % kAsksPerPoll == 0) {
        workers.poll();
      }
    }
  } catch (...) {
    for (std::size_t id = first; id < ledger.size(); ++id) {
      withdraw(static_cast<PointId>(id));
    }
    throw;
  }
}

void State::ask(std::size_t count, std::vector<double>& points) {
  ask_with(count, points, [&](double* point) { return sampler_->next(point); });
}

void State::ask_among(std::size_t count, const double* candidates, std::size_t rows,
                      std::vector<double>& points) {
  Pool pool(frame, candidates, rows, [&](const double* point) { return sampler_->is_new(point); });
  const Contrast contrast(samples, frame, settings.labels);
  ask_with(count, points, [&](double* point) {
    sampler_->next_among(pool, contrast, point);
    return std::nullopt;
  });
}

void State::tell(const double* points, const double* values, const double* deviations,
                 std::size_t count, std::size_t outputs) {
  const std::vector<double> places = checked(points, count);
  known_values.check(values, deviations, count, outputs, ledger.outputs());
  for (std::size_t row = 0; row < count; ++row) {
    const PointId id = receive(&places[row * dimension()], points + row * dimension());
    if (valid(values + row * outputs, outputs)) {
      const double* own = deviations != nullptr ? deviations + row * outputs : nullptr;
      set_known(id, values + row * outputs, Evaluations::if_any(own, outputs), outputs);
    } else {
      set_failed(id, {});
    }
  }
}

void State::tell(const Evaluations& rows) {
  tell(rows.points.data(), rows.values.data(),
       rows.deviations.empty() ? nullptr : rows.deviations.data(), rows.value_count(),
       rows.outputs);
  for (std::size_t row = 0; row < rows.reasons.size(); ++row) {
    tell_failed(&rows.failed[row * dimension()], 1, {rows.reasons[row]});
  }
}

void State::check(const Evaluations& rows) {
  checked(rows.points.data(), rows.value_count());
  known_values.check(rows.values.data(), rows.deviations.empty() ? nullptr : rows.deviations.data(),
                     rows.value_count(), rows.outputs, ledger.outputs());
}

// Returns whether the value was news.
bool State::add_to_samples(PointId id, const double* values, const double* deviations,
                           std::size_t outputs) {
  if (ledger.row(id) == samples.size()) {
    Coordinates working;
    frame.to_working(ledger.point(id), working.data());
    samples.points.insert(samples.points.end(), working.data(), working.data() + frame.dimension());
    known_values.append(values, deviations, outputs);
  } else if (!known_values.tell_again(ledger.row(id), values, deviations)) {
    return false;
  }
  ++samples.revision;
  search->set_known(id, samples.value(ledger.row(id)), outputs);
  return true;
}

void State::set_known(PointId id, const double* values, const double* deviations,
                      std::size_t outputs) {
  ledger.set_status(id, Status::Known);
  if (add_to_samples(id, values, deviations, outputs)) {
    ledger.log_value(id, values, deviations, outputs);
  }
}

void State::forget(const double* points, std::size_t count) {
  check_finite(frame.domain(), points, count);
  const std::vector<double> places = normalized(frame.domain(), points, count);
  std::vector<PointId> ids;
  for (std::size_t row = 0; row < count; ++row) {
    ids.push_back(ledger.find_nearly(&places[row * dimension()]));
    if (ids.back() == kNoPoint) {
      reject(frame.domain(), points, row, "has not been evaluated, so it cannot be forgotten");
    }
    if (ledger.status(ids.back()) == Status::Pending) {
      reject(frame.domain(), points, row, "is pending: withdraw it instead");
    }
  }
  if (count > 0) {
    ledger.add_forgotten(ledger.drop(ids));
    rebuild();
  }
}

void State::replace_evaluations(const Evaluations& kept) {
  std::vector<PointId> ids;
  for (PointId id = 0; id < ledger.size(); ++id) {
    if (ledger.status(id) != Status::Pending) {
      ids.push_back(id);
    }
  }
  ledger.drop(ids);
  rebuild();
  for (std::size_t row = 0; row < kept.value_count(); ++row) {
    set_known(find_or_add(&kept.points[row * dimension()]), &kept.values[row * kept.outputs],
              kept.deviations_of(row), kept.outputs);
  }
  for (std::size_t row = 0; row < kept.reasons.size(); ++row) {
    set_failed(find_or_add(&kept.failed[row * dimension()]), {kept.reasons[row]});
  }
}

void State::set_failed(PointId id, const Cause& cause) {
  if (ledger.status(id) == Status::Pending) {
    ledger.set_status(id, Status::Failed);
    search->set_failed(id);
  }
  if (ledger.status(id) == Status::Failed) {
    ledger.log_failure(id, cause);
  }
}

void State::tell_failed(const double* points, std::size_t count, const Cause& cause) {
  const std::vector<double> places = checked(points, count);
  for (std::size_t row = 0; row < count; ++row) {
    set_failed(receive(&places[row * dimension()], points + row * dimension()), cause);
  }
}

void State::withdraw(PointId id) {
  ledger.set_status(id, Status::Withdrawn);
  search->withdraw(id);
  sampler_->rewind();
}

void State::withdraw(const double* points, std::size_t count) {
  check_finite(frame.domain(), points, count);
  std::vector<PointId> ids;
  for (std::size_t row = 0; row < count; ++row) {
    Coordinates point;
    std::copy_n(points + row * dimension(), dimension(), point.data());
    normalize(frame.domain(), point.data());
    PointId id = ledger.find(point.data());
    if (id == kNoPoint && roundings_.is_settled(point.data())) {
      continue;
    }
    id = id == kNoPoint ? roundings_.original_of(points + row * dimension()) : id;
    if (id == kNoPoint || ledger.status(id) != Status::Pending) {
      reject(frame.domain(), points, row, "is not pending");
    }
    ids.push_back(id);
  }
  for (const PointId id : ids) {
    if (ledger.status(id) == Status::Pending) {
      withdraw(id);
    }
  }
}

void State::reserve(const double* points, std::size_t count) {
  const std::vector<double> places = checked(points, count);
  for (std::size_t row = 0; row < count; ++row) {
    find_or_add(&places[row * dimension()]);
  }
}

std::size_t State::revision() const {
  return earlier_revisions_ + samples.revision + ledger.failures_ever() +
         ledger.count(Status::Withdrawn);
}

Fitted State::fitted() const {
  return Fitted(fitter_.fit(revision(), ledger, samples, known_values));
}

double State::max_score() {
  return sampler_->in_design() ? HUGE_VAL : search->max_score().value_or(HUGE_VAL);
}

}  // namespace annr::detail
