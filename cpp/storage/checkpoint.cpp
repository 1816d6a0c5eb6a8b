// A file that follows a learner's log, and the run that uses one.

#include <annr/storage.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <string>

#include "description.h"
#include "learner/journal.h"
#include "model_file.h"
#include "numeric/call_scope.h"
#include "reader.h"
#include "settings.h"
#include "space/domain/comparison.h"
#include "writer.h"

namespace annr {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;
using detail::Journal;
using storage::Json;
using storage::text_of;

// Results that took less time than a commit are grouped, for this long at most.
constexpr std::chrono::milliseconds kGroupTime{500};

bool is_noisy(const Learner& model) {
  return storage::has_noise(storage::describe(model.options(), 0));
}

// Whether values mean the same under `own` as under `stored`, which may lack later labels.
bool extends(const Json& own, const Json& stored, std::size_t outputs) {
  if (own["names"].is_null() || stored["names"].is_null()) {
    return own["labels"].text() == stored["labels"].text() &&
           storage::output_names(own, outputs) == storage::output_names(stored, outputs);
  }
  const std::vector<std::string> all = own["names"].strings();
  const std::vector<std::string> first = stored["names"].strings();
  return first.size() <= all.size() && std::equal(first.begin(), first.end(), all.begin());
}

// The model's notes once it continues the file: names that only the file has are kept.
Journal::Notes joint_notes(const Learner& model, const storage::Contents& stored,
                           const fs::path& path) {
  const auto refuse = [&](const std::string& what) {
    throw StorageError(text_of(path) + " is for " + what);
  };
  const Json own_domain = storage::describe(model.domain(), {});
  if (!detail::have_same_walls(storage::domain_from(stored.domain), model.domain()) ||
      stored.domain["where"].flag() != own_domain["where"].flag()) {
    refuse("another domain: " + stored.domain.text());
  }
  const Options was = storage::options_from(stored.settings);
  const Options is = model.options();
  if (was.log != is.log || was.labels != is.labels) {
    refuse("a model with another setting of log or labels");
  }
  if (storage::has_noise(stored.settings) && !is_noisy(model)) {
    refuse("a model with noise; without it, its repeated values would be lost");
  }

  Journal::Notes notes = Journal(model).notes();
  if (notes.count("domain") != 0 && names(model).axes != stored.domain["names"].strings()) {
    refuse("axes with other names: " + stored.domain["names"].text());
  }
  notes["domain"] = stored.domain.text();
  const Json own = notes.count("outputs") != 0 ? Json::parse(notes["outputs"]) : Json();
  if (own.is_null()) {
    notes["outputs"] = stored.outputs.text();
  } else if (!stored.outputs.is_null() &&
             !extends(own, stored.outputs, stored.history.told.outputs)) {
    refuse("other outputs: " + stored.outputs.text());
  }
  return notes;
}

template <class Function>
StopReason run_with(Learner& model, const Function& f, const Limits& limits, const fs::path& path) {
  Checkpoint file(model, path);
  Clock::time_point committed = Clock::now();
  Clock::duration commit_time{};
  Clock::duration unsaved_work{};
  // The learner is told a result after f returns, so each call commits those before it.
  const Function evaluate = [&](const std::vector<double>& x) {
    Clock::time_point start = Clock::now();
    if (unsaved_work > commit_time || start - committed > kGroupTime) {
      file.commit();
      committed = Clock::now();
      commit_time = committed - start;
      start = committed;
    }
    auto result = f(x);
    unsaved_work = Clock::now() - start;
    return result;
  };
  const StopReason reason = model.run(evaluate, limits);
  file.commit();
  return reason;
}

}  // namespace

struct Checkpoint::Impl {
  Impl(Learner& learner, const fs::path& path) : model(learner), writer(path) {}

  void merge(const storage::Contents& stored) {
    Journal::Notes notes = joint_notes(model, stored, writer.path());
    const Options was = storage::options_from(stored.settings);
    const Options is = model.options();
    Journal journal(model);
    std::optional<std::size_t> reached;
    try {
      reached = journal.merge(stored.history, storage::has_noise(stored.settings));
    } catch (const std::invalid_argument& error) {
      throw StorageError(text_of(writer.path()) +
                         " is damaged or for another function: " + error.what());
    }
    journal.set_notes(std::move(notes));
    if (was.lam && was.strategy == is.strategy && was.rescale == is.rescale) {
      journal.inherit_lam(*was.lam);
    }
    // With noise, the values that were corrected in the file would count as repeats.
    const bool same_meaning = stored.version == storage::kFormatVersion &&
                              storage::has_noise(stored.settings) == is_noisy(model);
    position = reached.value_or(0);
    writer.resume(reached && same_meaning ? std::optional(stored.history.told.size())
                                          : std::nullopt);
  }

  void commit() {
    const Journal journal(model);
    detail::History rows = journal.since(position);
    storage::Metadata now = storage::metadata_of(model);
    if (rows.position == position && now == metadata) {
      return;
    }
    if (!writer.append(rows, now)) {
      rows = journal.since(0);
      writer.replace(rows, now, /*keep_additions=*/true);
    }
    position = rows.position;
    metadata = std::move(now);
  }

  Learner& model;
  storage::Writer writer;
  std::mutex writing;
  std::size_t position = 0;    // In the learner's log.
  storage::Metadata metadata;  // As last written.
};

Checkpoint::Checkpoint(Learner& model, const fs::path& path) {
  const detail::CallScope scope;
  const fs::path file = storage::resolved(path);
  storage::explained(file, [&] {
    impl_ = std::make_unique<Impl>(model, file);
    if (fs::exists(file) && fs::file_size(file) > 0) {
      impl_->merge(storage::read(file));
    }
    impl_->commit();  // Finds a file that cannot be written before f is first called.
  });
}

Checkpoint::~Checkpoint() {
  try {
    commit();
  } catch (...) {  // NOLINT(bugprone-empty-catch): a destructor cannot report it.
  }
}

void Checkpoint::commit() {
  const detail::CallScope scope;
  const std::lock_guard lock(impl_->writing);
  storage::explained(impl_->writer.path(), [&] { impl_->commit(); });
}

StopReason run(Learner& model, const Learner::Function& f, const Limits& limits,
               const fs::path& checkpoint) {
  return run_with(model, f, limits, checkpoint);
}

StopReason run(Learner& model, const Learner::VectorFunction& f, const Limits& limits,
               const fs::path& checkpoint) {
  return run_with(model, f, limits, checkpoint);
}

StopReason run(Learner& model, const Learner::NoisyFunction& f, const Limits& limits,
               const fs::path& checkpoint) {
  return run_with(model, f, limits, checkpoint);
}

}  // namespace annr
