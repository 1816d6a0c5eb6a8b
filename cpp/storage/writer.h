#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

#include "database.h"
#include "learner/evaluations.h"
#include "lock.h"

namespace annr::storage {

// Holds a file's write lock, and changes the file so that it is whole at every moment.
// python/annr/_storage/writer.py is its twin.
class Writer {
 public:
  explicit Writer(std::filesystem::path path);

  const std::filesystem::path& path() const { return path_; }

  // Goes on from the file as it was just read, with this many rows, if it may be added to.
  void resume(std::optional<std::size_t> rows);

  // Commits more rows. False if they start over, the file is gone, or another program is in the
  // way.
  bool append(const detail::History& rows, const Metadata& metadata);

  // Writes a new file and renames it; whoever has the old one open goes on reading that.
  // `keep_additions` carries over the tables and metadata that others put in the old file.
  void replace(const detail::History& rows, const Metadata& metadata, bool keep_additions);

 private:
  std::filesystem::file_time_type modified() const;
  void recover(const Connection* copy_to);
  void refuse_rival() const;

  std::filesystem::path path_;
  WriteLock lock_;
  std::optional<std::size_t> rows_;
  std::filesystem::file_time_type last_seen_;
};

}  // namespace annr::storage
