#pragma once

// Reading and writing runs, in the same files as Python. Link to annr::storage.

#include <annr/annr.h>
#include <annr/export.h>

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#if defined(ANNR_SHARED) && defined(_WIN32) && defined(ANNR_STORAGE_BUILDING)
#define ANNR_STORAGE_EXPORT __declspec(dllexport)
#else
#define ANNR_STORAGE_EXPORT ANNR_EXPORT
#endif

namespace annr {

/// A file is missing, damaged, in use, made for another problem, or cannot be written. The file
/// and the learner are left whole.
class ANNR_STORAGE_EXPORT StorageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Reads a saved model, or the checkpoint of a finished, killed or running job.
///
/// A file holds no code: if its domain had a test, give that again as `where`.
ANNR_STORAGE_EXPORT Learner load(const std::filesystem::path& path, const Domain::Test& where = {},
                                 std::optional<std::size_t> threads = {});

/// Writes the domain, options, names, values and failures, replacing the file atomically.
ANNR_STORAGE_EXPORT void save(const Learner& model, const std::filesystem::path& path);

/// Learner::run, with each result committed to `checkpoint`. If that exists, the run continues it.
ANNR_STORAGE_EXPORT StopReason run(Learner& model, const Learner::Function& f, const Limits& limits,
                                   const std::filesystem::path& checkpoint);
ANNR_STORAGE_EXPORT StopReason run(Learner& model, const Learner::VectorFunction& f,
                                   const Limits& limits, const std::filesystem::path& checkpoint);
ANNR_STORAGE_EXPORT StopReason run(Learner& model, const Learner::NoisyFunction& f,
                                   const Limits& limits, const std::filesystem::path& checkpoint);

/// A file that follows a learner, for programs that ask and tell themselves.
class ANNR_STORAGE_EXPORT Checkpoint {
 public:
  /// Locks the file, and gives it and the learner what each lacks of the other. The learner must
  /// stay where it is for as long as the checkpoint lives.
  Checkpoint(Learner& model, const std::filesystem::path& path);
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;

  /// Commits, but cannot report an error: call commit() last to hear of one.
  ~Checkpoint();

  /// Writes all that any thread has told, or forgotten, since the last commit.
  void commit();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

/// What a file calls the parts of a model.
struct Names {
  std::vector<std::string> axes;     ///< One for each coordinate of a point.
  std::vector<std::string> outputs;  ///< One for each number of a value.
  std::vector<std::string> labels;   ///< With Options::labels: those of the values 0, 1, ...
};

/// The names that were loaded or set; otherwise x0, x1, ... and value, or value0, value1, ...
ANNR_STORAGE_EXPORT Names names(const Learner& model);

/// Names to be saved; an empty list changes nothing. Python gives named outputs as a dict.
ANNR_STORAGE_EXPORT void set_names(Learner& model, const Names& names);

}  // namespace annr
