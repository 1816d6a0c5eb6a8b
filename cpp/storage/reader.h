#pragma once

#include <filesystem>

#include "database.h"

namespace annr::storage {

// Reads a file that a run may be writing, and never writes to it: where locks do not reach from
// host to host, SQLite would take the journal of a commit in progress for a crash's, and undo it.
// python/annr/_storage/reader.py is its twin.
//
// Throws StorageError for a file that is empty, foreign or too new, and SqliteError or
// std::invalid_argument for damage.
Contents read(const std::filesystem::path& path);

}  // namespace annr::storage
