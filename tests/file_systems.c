/* Preloaded, this makes the local disk behave as the file system that MOCK names.

   no-locks     Lustre without flock: every lock fails with ENOLCK.
   local-locks  NFS with nolock, as one host sees it: every lock succeeds, and no other is seen.
                MOCK_MOUNTS names the file that stands for /proc/self/mountinfo.
   old-kernel   The locks of open files are unknown: EINVAL.
   broken-locks The locks of open files fail with EIO.
   no-chmod     CIFS, and many FUSE mounts: changing a mode fails with EPERM. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { GET = 5, SET = 6, WAIT = 7, OFD_GET = 36, OFD_SET = 37, OFD_WAIT = 38, UNLOCKED = 2 };

static int is(const char* name) { return strcmp(getenv("MOCK"), name) == 0; }

static int failing(int error) {
  errno = error;
  return -1;
}

int fcntl(int file, int command, void* argument) {
  const int of_open_file = command >= OFD_GET && command <= OFD_WAIT;
  const int locks = of_open_file || (command >= GET && command <= WAIT);
  if (locks && is("no-locks")) return failing(ENOLCK);
  if (of_open_file && is("old-kernel")) return failing(EINVAL);
  if (of_open_file && is("broken-locks")) return failing(EIO);
  if (locks && is("local-locks")) {
    if (command == GET || command == OFD_GET) *(short*)argument = UNLOCKED;
    return 0;
  }
  return syscall(SYS_fcntl, file, command, argument);
}

int fcntl64(int file, int command, void* argument) { return fcntl(file, command, argument); }

int fchmodat(int folder, const char* path, unsigned mode, int flags) {
  return is("no-chmod") ? failing(EPERM) : syscall(SYS_fchmodat, folder, path, mode, flags);
}

int chmod(const char* path, unsigned mode) { return fchmodat(-100, path, mode, 0); }

int fchmod(int file, unsigned mode) {
  return is("no-chmod") ? failing(EPERM) : syscall(SYS_fchmod, file, mode);
}

static const char* redirected(const char* path) {
  const char* mounts = getenv("MOCK_MOUNTS");
  return mounts != NULL && strcmp(path, "/proc/self/mountinfo") == 0 ? mounts : path;
}

int open64(const char* path, int flags, unsigned mode) {
  return syscall(SYS_openat, -100, redirected(path), flags, mode);
}

void* fopen64(const char* path, const char* mode) {
  void* (*real)(const char*, const char*) = dlsym(RTLD_NEXT, "fopen64");
  return real(redirected(path), mode);
}
