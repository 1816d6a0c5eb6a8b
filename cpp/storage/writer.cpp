#include "writer.h"

#include <annr/storage.h>

#include <random>
#include <string>
#include <system_error>
#include <utility>

namespace annr::storage {
namespace {

namespace fs = std::filesystem;

// How long a commit waits for readers. Loading a million rows takes about this long; past it, a
// new file is cheaper than an idle run.
constexpr int kWaitSeconds = 2;

struct Draft {
  fs::path path;

  ~Draft() {
    std::error_code ignored;
    fs::remove(path, ignored);
  }
};

}  // namespace

Writer::Writer(fs::path path) : path_(std::move(path)), lock_(path_), last_seen_(modified()) {}

fs::file_time_type Writer::modified() const {
  std::error_code missing;
  return fs::last_write_time(path_, missing);
}

// Without locks, a reader would take a commit's journal for a crash's, and undo the commit.
void Writer::resume(std::optional<std::size_t> rows) {
  rows_ = lock_.is_reliable() ? rows : std::nullopt;
  last_seen_ = modified();
}

bool Writer::append(const detail::History& rows, const Metadata& metadata) {
  // After an error, nobody knows what the file holds.
  const std::optional<std::size_t> after = std::exchange(rows_, std::nullopt);
  if (!after || rows.starts_over || !fs::exists(path_)) {
    return false;
  }
  try {
    write(Connection(path_, "mode=rw", kWaitSeconds), rows, metadata, after);
  } catch (const SqliteError& error) {
    if (error.may_blame_a_reader()) {
      return false;
    }
    throw;
  }
  rows_ = *after + rows.told.size();
  return true;
}

void Writer::replace(const detail::History& rows, const Metadata& metadata, bool keep_additions) {
  rows_.reset();
  const std::string own = lock_.is_reliable() ? "" : std::to_string(std::random_device()());
  const Draft draft{sibling(path_, "-draft" + own)};
  fs::remove(draft.path);
  {
    const Connection connection(draft.path, lock_.is_reliable() ? "mode=rwc" : "nolock=1");
    connection.execute("PRAGMA journal_mode = MEMORY");
    recover(keep_additions ? &connection : nullptr);
    write(connection, rows, metadata, std::nullopt);
  }
  if (fs::exists(path_)) {
    std::error_code refused;  // As by many CIFS and FUSE mounts, which fix every file's mode.
    fs::permissions(draft.path, fs::status(path_).permissions(), refused);
  }
  refuse_rival();
  for (const char* suffix : {"-journal", "-wal", "-shm"}) {
    fs::remove(sibling(path_, suffix));  // SQLite would apply it to the new file.
  }
  fs::rename(draft.path, path_);
  sync_folder(path_.parent_path());
  resume(rows.told.size());
}

// Undoes a killed run's last commit, or SQLite would later undo it in the new file.
void Writer::recover(const Connection* copy_to) {
  if (copy_to == nullptr && !fs::exists(sibling(path_, "-journal"))) {
    return;
  }
  refuse_rival();
  try {
    const Connection old(path_, lock_.is_reliable() ? "mode=rw" : "mode=rw&nolock=1");
    old.execute("BEGIN; SELECT count(*) FROM metadata");
    if (copy_to != nullptr) {
      old.copy_to(*copy_to);
      copy_to->execute("PRAGMA journal_mode = MEMORY");
    }
  } catch (const SqliteError&) {  // NOLINT(bugprone-empty-catch): there is nothing to keep.
  }
  last_seen_ = modified();
}

void Writer::refuse_rival() const {
  if (!lock_.is_reliable() && fs::exists(path_) && modified() != last_seen_) {
    throw StorageError(text_of(path_) + " is in use by another run");
  }
}

}  // namespace annr::storage
