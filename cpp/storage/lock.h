#pragma once

#include <filesystem>
#include <string>

namespace annr::storage {

inline std::filesystem::path sibling(std::filesystem::path path, const std::string& suffix) {
  return path += suffix;
}

// Whether the locks that SQLite takes work where `path` is.
bool supports_locks(const std::filesystem::path& path);

// Makes its holder the only writer of a file, in either language; anyone may still read it. The
// lock is on an empty file beside that one, and ends with its process.
class WriteLock {
 public:
  // Throws StorageError if the file is in use.
  explicit WriteLock(const std::filesystem::path& path);
  WriteLock(const WriteLock&) = delete;
  WriteLock& operator=(const WriteLock&) = delete;
  ~WriteLock();

  // False on a file system that has no locks, or keeps them from other hosts.
  bool is_reliable() const { return is_reliable_; }

 private:
  std::filesystem::path lock_path_;
  int descriptor_ = -1;
  bool is_reliable_ = false;
};

// Makes a renaming in the folder outlast a power cut, where the system can.
void sync_folder(const std::filesystem::path& folder);

}  // namespace annr::storage
