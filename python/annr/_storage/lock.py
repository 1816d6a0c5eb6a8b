"""One writer to a file, while anyone may read it."""

from __future__ import annotations

import errno
import os
import struct
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from annr._storage.paths import sibling

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_WAIT_SECONDS = 1.0  # Enough for a process that was just killed to be gone.
_RETRY_SECONDS = 0.02  # Short beside the wait.
_SQLITE_LOCK_BYTE = 0x40000000  # Release 0.1 locks here, through SQLite, and must be kept out too.
# ENOTSUP and EOPNOTSUPP are one number on Linux, and two on macOS.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_LINUX_OFD_SETLK = 37  # A Python that was built on an old Linux has no name for it.
# The options with which NFS, CIFS and Lustre keep locks to each host.
_LOCAL_LOCKS = {b"nolock", b"local_lock=all", b"local_lock=posix", b"nobrl", b"localflock"}

_held: set[int] = set()


@contextmanager
def write_lock(path: Path) -> Iterator[bool]:
    """Lock an empty file beside `path`. Gives False unless every host sees the lock.

    The lock belongs to the open file, not to the process. So it tells threads apart, and outlasts
    other handles, such as those of a copy of the folder. It ends with its process.
    """
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"cannot write {path}: its folder does not exist")
    lock_path = sibling(path, "-lock")
    descriptor = _acquire(lock_path, path) if supports_locks(path) else None
    if descriptor is None:
        yield False
        return
    _held.add(descriptor)
    try:
        yield not _keeps_locks_local(path.parent)
    finally:
        if descriptor in _held:  # Not so in a forked child.
            _held.remove(descriptor)
            with suppress(OSError):  # Before the lock ends, or it might be the next holder's.
                lock_path.unlink()
            os.close(descriptor)
            if sys.platform == "win32":  # An open file cannot be removed there.
                with suppress(OSError):
                    lock_path.unlink()


def supports_locks(path: Path) -> bool:
    """Whether the locks that SQLite takes work where `path` is."""
    if sys.platform != "win32":
        try:
            # Not on the file itself if it can be helped: closing that drops this process's locks.
            writable = os.access(path.parent, os.W_OK)
            with tempfile.TemporaryFile(dir=path.parent) if writable else path.open("rb") as probe:
                fcntl.lockf(probe, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _keeps_locks_local(folder: Path) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            device = folder.stat().st_dev
            own = f"{os.major(device)}:{os.minor(device)}".encode()
            mounts = map(bytes.split, Path("/proc/self/mountinfo").read_bytes().splitlines())
            return any(x[2] == own and _LOCAL_LOCKS & set(x[-1].split(b",")) for x in mounts)
    return False


def _acquire(lock_path: Path, path: Path) -> int | None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        descriptor = os.open(lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if _try_lock(descriptor) and _is_still_named(descriptor, lock_path):
                return descriptor
        except OSError as error:
            os.close(descriptor)
            if error.errno not in _NO_LOCKS:
                raise OSError(error.errno, f"cannot lock {path}: {error.strerror}") from None
            lock_path.unlink(missing_ok=True)
            return None
        os.close(descriptor)
        if time.monotonic() > deadline:
            raise BlockingIOError(errno.EAGAIN, f"{path} is in use by another run")
        time.sleep(_RETRY_SECONDS)


def _try_lock(descriptor: int) -> bool:
    """False if another has the lock."""
    try:
        _lock(descriptor)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True


def _lock(descriptor: int) -> None:
    """The kinds of lock need not exclude each other, so C++ makes the same choice."""
    if sys.platform == "win32":
        os.lseek(descriptor, _SQLITE_LOCK_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        return
    if sys.platform == "linux":  # macOS has the command too, but lays out its argument otherwise.
        whole_file = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
        try:
            fcntl.fcntl(descriptor, _LINUX_OFD_SETLK, whole_file)
            return
        except OSError as error:
            if error.errno != errno.EINVAL:  # Some sandboxes do not know the command.
                raise
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_still_named(descriptor: int, lock_path: Path) -> bool:
    """The last holder may have just removed the file."""
    try:
        return os.path.samestat(os.fstat(descriptor), lock_path.stat())
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return False
        raise


def _let_go_in_child() -> None:
    """A forked worker would otherwise keep the lock of a parent that was killed."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go_in_child)
