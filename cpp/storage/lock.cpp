#include "lock.h"

#include <annr/storage.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <chrono>
#include <system_error>
#include <thread>

#ifdef _WIN32
#include <io.h>
#include <sys/locking.h>

#include <cstdio>
#else
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#endif

#include "sqlite.h"

namespace annr::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kWait{1};  // Enough for a process that was just killed to be gone.
constexpr std::chrono::milliseconds kRetry{20};

enum class Attempt { Taken, InUse, NoLocks };

#ifdef _WIN32

int open_for_lock(const fs::path& path) {
  return _wopen(path.c_str(), _O_RDWR | _O_CREAT | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
}

Attempt try_lock(int descriptor, const fs::path& /*path*/) {
  constexpr long kSqliteLockByte = 0x40000000;  // Where Python locks, in every release.
  _lseek(descriptor, kSqliteLockByte, SEEK_SET);
  return _locking(descriptor, _LK_NBLCK, 1) == 0 ? Attempt::Taken : Attempt::InUse;
}

void close_file(int descriptor) { _close(descriptor); }

#else

bool means_no_locks(int error) { return error == ENOLCK || error == ENOSYS || error == EOPNOTSUPP; }

int open_for_lock(const fs::path& path) {
  return open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, DEFFILEMODE);
}

// The lock belongs to the open file, so it tells threads apart and outlasts other handles.
Attempt try_lock(int descriptor, const fs::path& path) {
#ifdef F_OFD_SETLK
  struct flock whole_file{};
  whole_file.l_type = F_WRLCK;
  const int result = fcntl(descriptor, F_OFD_SETLK, &whole_file);
#else
  const int result = flock(descriptor, LOCK_EX | LOCK_NB);
#endif
  if (result != 0) {
    return means_no_locks(errno) ? Attempt::NoLocks : Attempt::InUse;
  }
  struct stat locked{};
  struct stat named{};  // The last holder may have just removed the file.
  const bool is_current = fstat(descriptor, &locked) == 0 && stat(path.c_str(), &named) == 0 &&
                          locked.st_ino == named.st_ino;
  return is_current ? Attempt::Taken : Attempt::InUse;
}

void close_file(int descriptor) { close(descriptor); }

#endif

}  // namespace

bool supports_locks([[maybe_unused]] const fs::path& path) {
#ifdef _WIN32
  return true;
#else
  // Not on the file itself if it can be helped: closing that drops this process's locks.
  std::string name = sibling(path, "-XXXXXX").string();
  int probe = mkstemp(name.data());
  if (probe >= 0) {
    unlink(name.c_str());
  } else {
    probe = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  }
  if (probe < 0) {
    return true;
  }
  struct flock first_byte{};
  first_byte.l_type = F_RDLCK;
  first_byte.l_len = 1;
  const bool works = fcntl(probe, F_SETLK, &first_byte) == 0 || !means_no_locks(errno);
  close(probe);
  return works;
#endif
}

WriteLock::WriteLock(const fs::path& path) : lock_path_(sibling(path, "-lock")) {
  if (!supports_locks(path)) {
    return;
  }
  const auto deadline = std::chrono::steady_clock::now() + kWait;
  while (true) {
    const int descriptor = open_for_lock(lock_path_);
    if (descriptor < 0) {
      const std::string reason = std::generic_category().message(errno);
      throw StorageError("cannot write " + text_of(path) + ": " + reason);
    }
    const Attempt attempt = try_lock(descriptor, lock_path_);
    if (attempt == Attempt::Taken) {
      descriptor_ = descriptor;
      return;
    }
    close_file(descriptor);
    if (attempt == Attempt::NoLocks) {
      fs::remove(lock_path_);
      return;
    }
    if (std::chrono::steady_clock::now() > deadline) {
      throw StorageError(text_of(path) + " is in use by another run");
    }
    std::this_thread::sleep_for(kRetry);
  }
}

WriteLock::~WriteLock() {
  if (!is_held()) {
    return;
  }
  std::error_code ignored;
#ifdef _WIN32  // An open file cannot be removed there, nor taken from another.
  close_file(descriptor_);
  fs::remove(lock_path_, ignored);
#else  // Before the lock ends, or it might be the next holder's.
  fs::remove(lock_path_, ignored);
  close_file(descriptor_);
#endif
}

void sync_folder([[maybe_unused]] const fs::path& folder) {
#ifndef _WIN32
  if (const int descriptor = open(folder.c_str(), O_RDONLY | O_CLOEXEC); descriptor >= 0) {
    fsync(descriptor);
    close(descriptor);
  }
#endif
}

}  // namespace annr::storage
