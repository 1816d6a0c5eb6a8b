// Loading and saving whole models, and their names.

#include "model_file.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <utility>

#include "description.h"
#include "learner/journal.h"
#include "numeric/call_scope.h"
#include "reader.h"
#include "settings.h"
#include "writer.h"

namespace annr {
namespace {

namespace fs = std::filesystem;
using detail::Journal;
using storage::Json;
using storage::text_of;

// The description that a file or set_names() gave, or else the learner's own.
storage::Metadata descriptions(const Learner& model) {
  storage::Metadata notes = Journal(model).notes();
  if (notes.count("domain") == 0) {
    const std::vector<std::string> names = storage::default_axis_names(model.dimension());
    notes["domain"] = storage::describe(model.domain(), names).text();
  }
  notes.emplace("outputs", Json().text());
  return notes;
}

void check_names(const std::vector<std::string>& names, std::size_t count, const char* what) {
  if (names.size() != count || std::set(names.begin(), names.end()).size() != count) {
    throw std::invalid_argument(std::string(what) + " must be " + std::to_string(count) +
                                " different names");
  }
}

Json describe_fields(const std::vector<std::string>& names) {
  std::vector<Json> fields;
  fields.reserve(names.size());
  for (const std::string& name : names) {
    fields.push_back(Json::object({{"name", Json::of(name)},
                                   {"shape", Json::of(std::vector<Json>())},
                                   {"complex", Json::of(false)}}));
  }
  return Json::object({{"fields", Json::of(fields)}});
}

Json describe_labels(const std::vector<std::string>& names) {
  return Json::object({{"labels", Json::of("string")}, {"names", Json::of(names)}});
}

// Names must not keep values from being saved or loaded: a class that has none is named by its
// number, and names that cannot fit the values are left out.
Json fitted(const Json& outputs, const Learner& model) {
  if (outputs.is_null() || model.outputs() == 0) {
    return outputs;
  }
  if (outputs["names"].is_null()) {
    const bool fits = storage::output_names(outputs, model.outputs()).size() == model.outputs();
    return fits ? outputs : Json();
  }
  std::vector<std::string> labels = outputs["names"].strings();
  const std::size_t named = labels.size();
  const std::vector<double> codes = model.values();
  for (const double code : codes) {
    if (code < 0 || code != std::floor(code) || code >= static_cast<double>(named + codes.size())) {
      return {};
    }
    while (static_cast<double>(labels.size()) <= code) {
      labels.push_back(std::to_string(labels.size()));
    }
  }
  return labels.size() == named ? outputs : describe_labels(labels);
}

}  // namespace

fs::path storage::resolved(const fs::path& path) {
  fs::path file = explained(path, [&] { return fs::weakly_canonical(fs::absolute(path)); });
  std::error_code unknown;
  if (fs::exists(file, unknown) && !fs::is_regular_file(file, unknown)) {
    throw StorageError(text_of(file) + " is not a regular file");
  }
  return file;
}

storage::Metadata storage::metadata_of(const Learner& model) {
  Metadata metadata = descriptions(model);
  metadata["outputs"] = fitted(Json::parse(metadata["outputs"]), model).text();
  metadata["settings"] = describe(model.options(), model.outputs()).text();
  return metadata;
}

Learner load(const fs::path& path, const Domain::Test& where, std::optional<std::size_t> threads) {
  const detail::CallScope scope;
  if (threads == std::size_t{0}) {
    throw std::invalid_argument("threads must be at least 1");
  }
  const fs::path file = storage::resolved(path);
  return storage::explained(file, [&] {
    const storage::Contents stored = storage::read(file);
    if (stored.domain["where"].flag() != static_cast<bool>(where)) {
      throw StorageError(text_of(file) + (where ? " was made without a where test"
                                                : " was made with a where test: give it again"));
    }
    const Domain walls = storage::domain_from(stored.domain);
    const std::size_t outputs =
        std::max(stored.history.told.outputs, stored.history.forgotten.outputs);
    if (outputs == 0 && storage::names_outputs(stored.settings)) {
      throw StorageError(text_of(file) +
                         " has no value yet, by which to find the outputs that its settings name");
    }
    Options options = storage::options_from(stored.settings, stored.outputs, outputs);
    options.threads = threads;
    Learner model(where ? walls.where(where) : walls, options);
    Journal journal(model);
    try {
      journal.merge(stored.history, storage::has_noise(stored.settings));
    } catch (const std::invalid_argument& error) {
      if (!where) {
        throw;
      }
      throw StorageError(text_of(file) + " was made with another where test: " + error.what());
    }
    journal.set_notes({{"domain", stored.domain.text()}, {"outputs", stored.outputs.text()}});
    return model;
  });
}

void save(const Learner& model, const fs::path& path) {
  const detail::CallScope scope;
  const fs::path file = storage::resolved(path);
  const detail::History rows = Journal(model).standing();
  storage::explained(file, [&] {
    storage::Writer(file).replace(rows, storage::metadata_of(model), /*keep_additions=*/false);
  });
}

Names names(const Learner& model) {
  const detail::CallScope scope;
  storage::Metadata notes = descriptions(model);
  const Json outputs = Json::parse(notes["outputs"]);
  const bool has_labels = !outputs.is_null() && !outputs["names"].is_null();
  return {Json::parse(notes["domain"])["names"].strings(),
          storage::output_names(outputs, model.outputs()),
          has_labels ? outputs["names"].strings() : std::vector<std::string>()};
}

void set_names(Learner& model, const Names& names) {
  const detail::CallScope scope;
  Journal journal(model);
  Journal::Notes notes = journal.notes();
  if (!names.axes.empty()) {
    check_names(names.axes, model.dimension(), "axes");
    notes["domain"] = storage::describe(model.domain(), names.axes).text();
  }
  if (model.options().labels ? !names.outputs.empty() : !names.labels.empty()) {
    throw std::invalid_argument("name the labels with Options::labels, and otherwise the outputs");
  }
  if (!names.outputs.empty()) {
    const std::size_t outputs = model.outputs();
    check_names(names.outputs, outputs > 0 ? outputs : names.outputs.size(), "outputs");
    notes["outputs"] = describe_fields(names.outputs).text();
  }
  if (!names.labels.empty()) {
    check_names(names.labels, names.labels.size(), "labels");
    notes["outputs"] = describe_labels(names.labels).text();
  }
  journal.set_notes(std::move(notes));
}

}  // namespace annr
