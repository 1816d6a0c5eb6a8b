#include "reader.h"

#include <annr/storage.h>

#include <chrono>
#include <cstdint>
#include <fstream>
#include <optional>
#include <random>
#include <stdexcept>
#include <string>
#include <system_error>
#include <tuple>

#include "lock.h"

namespace annr::storage {
namespace {

namespace fs = std::filesystem;

constexpr int kReadWaitSeconds = 60;  // A commit of a million rows to a network disk ends in this.

void check_header(const fs::path& path) {
  if (fs::file_size(path) == 0) {
    throw StorageError(text_of(path) + " is empty: it is truncated or not an annr file");
  }
  std::int64_t version = 0;
  try {
    const Connection probe(path, "mode=ro&immutable=1");
    probe.execute("PRAGMA writable_schema = ON");  // Reads the header even amid a commit.
    if (probe.integer("PRAGMA application_id") == kApplicationId) {
      version = probe.integer("PRAGMA user_version");
    }
  } catch (const SqliteError& error) {
    if (error.blames_system()) {
      throw;
    }
  }
  if (version < 1) {
    throw StorageError(text_of(path) + " is not an annr file");
  }
  if (version > kFormatVersion) {
    throw StorageError(text_of(path) + " has format version " + std::to_string(version) +
                       ", newer than this annr reads: upgrade annr");
  }
}

Contents read_whole(const fs::path& path, const std::string& options, int wait_seconds) {
  const Connection connection(path, options, wait_seconds);
  connection.execute("BEGIN");
  const auto size = static_cast<std::uintmax_t>(connection.integer("PRAGMA page_count") *
                                                connection.integer("PRAGMA page_size"));
  // SQLite would pad the last page with zeros. A write-ahead log holds pages of its own.
  if (fs::file_size(path) < size && !fs::exists(sibling(path, "-wal"))) {
    throw std::invalid_argument("it is truncated");
  }
  const std::string verdict = connection.prepare("PRAGMA quick_check(1)").first().text(0);
  if (verdict != "ok") {
    throw std::invalid_argument(verdict);
  }
  return read_tables(connection);
}

struct PrivateFolder {
  PrivateFolder() {
    do {
      path = fs::temp_directory_path() / ("annr-" + std::to_string(std::random_device()()));
    } while (!fs::create_directory(path));
    std::error_code ignored;
    fs::permissions(path, fs::perms::owner_all, ignored);
  }
  PrivateFolder(const PrivateFolder&) = delete;
  PrivateFolder& operator=(const PrivateFolder&) = delete;
  ~PrivateFolder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }

  fs::path path;
};

// Without the permissions, which may forbid the writing that the copy is made for.
void copy_bytes(const fs::path& from, const fs::path& to) {
  const std::ifstream source(from, std::ios::binary);
  std::ofstream target(to, std::ios::binary);
  if (!source || !(target << source.rdbuf()).flush()) {
    throw StorageError("cannot copy " + text_of(from) + " to " + text_of(to));
  }
}

// The half-made commit is undone in a copy.
Contents read_rolled_back(const fs::path& path) {
  const PrivateFolder folder;
  const fs::path copy = folder.path / "copy";
  copy_bytes(sibling(path, "-journal"), sibling(copy, "-journal"));
  copy_bytes(path, copy);
  return read_whole(copy, "mode=rw&nolock=1", 0);
}

Contents read_once(const fs::path& path) {
  check_header(path);
  try {
    return read_whole(path, "mode=ro", 0);
  } catch (const SqliteError& error) {
    if (!error.blames_system()) {
      throw;
    }
  }
  try {  // SQLite reports a file system without locks as a file that is locked.
    return read_whole(path, supports_locks(path) ? "mode=ro" : "mode=ro&nolock=1",
                      kReadWaitSeconds);
  } catch (const SqliteError& error) {
    if (!error.needs_to_write() || !fs::exists(sibling(path, "-journal"))) {
      throw;
    }
  }
  return read_rolled_back(path);
}

// It changes whenever a writer is at work.
auto fingerprint(const fs::path& path) {
  std::error_code missing;
  const fs::path journal = sibling(path, "-journal");
  return std::tuple(fs::last_write_time(path, missing), fs::file_size(path, missing),
                    fs::last_write_time(journal, missing), fs::file_size(journal, missing));
}

}  // namespace

// The checksums show a reading that a commit has torn. So a fault is the file's own only if it
// comes twice while the file stays the same; once could be within a tick of the file's clock.
Contents read(const fs::path& path) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point deadline = Clock::now() + std::chrono::seconds(kReadWaitSeconds);
  std::optional<decltype(fingerprint(path))> before_last_fault;
  while (true) {
    const auto before = fingerprint(path);
    try {
      return read_once(path);
    } catch (const std::exception&) {
      if (before_last_fault == fingerprint(path) || Clock::now() > deadline) {
        throw;
      }
      before_last_fault = before;
    }
  }
}

}  // namespace annr::storage
