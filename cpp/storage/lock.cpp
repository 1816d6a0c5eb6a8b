#include "lock.h"

#include <annr/storage.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <fstream>
#include <sstream>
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

#ifdef __linux__
#include <sys/sysmacros.h>
#endif

#include "sqlite.h"

namespace annr::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kWait{1};  // Enough for a process that was just killed to be gone.
constexpr std::chrono::milliseconds kRetry{20};

bool means_no_locks(int error) {
  // ENOTSUP and EOPNOTSUPP are one number on Linux, and two on macOS.
  constexpr std::array kErrors{ENOLCK, ENOSYS, ENOTSUP, EOPNOTSUPP};
  return std::find(kErrors.begin(), kErrors.end(), error) != kErrors.end();
}

// Each try_lock gives 0 or an errno, which is EAGAIN if and only if another has the lock.

#ifdef _WIN32

int open_for_lock(const fs::path& path) {
  return _wopen(path.c_str(), _O_RDWR | _O_CREAT | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
}

int try_lock(int descriptor, const fs::path& /*path*/) {
  constexpr long kSqliteLockByte = 0x40000000;  // Where Python locks, in every release.
  _lseek(descriptor, kSqliteLockByte, SEEK_SET);
  if (_locking(descriptor, _LK_NBLCK, 1) == 0) {
    return 0;
  }
  return errno == EACCES ? EAGAIN : errno;
}

void close_file(int descriptor) { _close(descriptor); }

#else

int open_for_lock(const fs::path& path) {
  return open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, DEFFILEMODE);
}

// Either lock belongs to the open file, so it tells threads apart and outlasts other handles.
// They need not exclude each other, so Python makes the same choice.
bool lock_open_file(int descriptor) {
#if defined(__linux__) && defined(F_OFD_SETLK)
  struct flock whole_file{};
  whole_file.l_type = F_WRLCK;
  const bool is_taken = fcntl(descriptor, F_OFD_SETLK, &whole_file) == 0;
  if (is_taken || errno != EINVAL) {  // Some sandboxes do not know the command.
    return is_taken;
  }
#endif
  return flock(descriptor, LOCK_EX | LOCK_NB) == 0;
}

int try_lock(int descriptor, const fs::path& path) {
  if (!lock_open_file(descriptor)) {
    return errno == EACCES ? EAGAIN : errno;
  }
  struct stat locked{};
  struct stat named{};  // The last holder may have just removed the file.
  if (fstat(descriptor, &locked) != 0 || stat(path.c_str(), &named) != 0) {
    return errno == ENOENT || errno == ESTALE ? EAGAIN : errno;
  }
  return locked.st_ino == named.st_ino ? 0 : EAGAIN;
}

void close_file(int descriptor) { close(descriptor); }

#endif

// Whether the folder is on a network file system that was mounted to keep locks to each host.
bool keeps_locks_local([[maybe_unused]] const fs::path& folder) {
#ifdef __linux__
  constexpr std::array kOptions{",nolock,", ",local_lock=all,", ",local_lock=posix,", ",nobrl,",
                                ",localflock,"};
  struct stat status{};
  if (stat(folder.c_str(), &status) != 0) {
    return false;
  }
  const std::string own =
      std::to_string(major(status.st_dev)) + ":" + std::to_string(minor(status.st_dev));
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string device;
    std::istringstream(line) >> device >> device >> device;
    const std::string options = "," + line.substr(line.rfind(' ') + 1) + ",";
    const auto is_set = [&](const char* one) { return options.find(one) != std::string::npos; };
    if (device == own && std::any_of(kOptions.begin(), kOptions.end(), is_set)) {
      return true;
    }
  }
#endif
  return false;
}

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
    const int error = try_lock(descriptor, lock_path_);
    if (error == 0) {
      descriptor_ = descriptor;
      is_reliable_ = !keeps_locks_local(path.parent_path());
      return;
    }
    close_file(descriptor);
    if (means_no_locks(error)) {
      fs::remove(lock_path_);
      return;
    }
    if (error != EAGAIN) {
      const std::string reason = std::generic_category().message(error);
      throw StorageError("cannot lock " + text_of(path) + ": " + reason);
    }
    if (std::chrono::steady_clock::now() > deadline) {
      throw StorageError(text_of(path) + " is in use by another run");
    }
    std::this_thread::sleep_for(kRetry);
  }
}

WriteLock::~WriteLock() {
  if (descriptor_ < 0) {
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
