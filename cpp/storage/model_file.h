#pragma once

#include <annr/storage.h>

#include <filesystem>
#include <stdexcept>

#include "database.h"
#include "sqlite.h"

// What loading, saving and checkpoints share.
namespace annr::storage {

// The file itself, whatever links lead to it and wherever f moves the working directory.
std::filesystem::path resolved(const std::filesystem::path& path);

Metadata metadata_of(const Learner& model);

// Runs `work`, and turns whatever goes wrong in it into a StorageError that names the file.
template <class Work>
auto explained(const std::filesystem::path& path, const Work& work) {
  try {
    return work();
  } catch (const SqliteError& error) {
    throw StorageError(error.blames_system()
                           ? "cannot use " + text_of(path) + ": " + error.what()
                           : text_of(path) + " is truncated or damaged: " + error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    throw StorageError("cannot use " + text_of(path) + ": " + error.code().message());
  } catch (const std::invalid_argument& error) {
    throw StorageError(text_of(path) + " is damaged: " + error.what());
  }
}

}  // namespace annr::storage
