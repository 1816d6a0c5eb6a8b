"""Systems that the tests cannot run on, by mocks of what their manuals say, and containers."""

import ctypes
import errno
import importlib.util
import multiprocessing.connection
import os
import struct
import sys
import time
from types import SimpleNamespace
from unittest import mock

import annr
import pytest
from annr._running import windows
from annr._storage import lock
from scripts import run_script

SQUARE = [(0, 1), (0, 1)]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mocks stand on Linux")


def lock_module_on_macos(failure=None):
    """With Darwin's numbers and its `struct flock`. `failure` is the errno of every lock."""
    import fcntl

    def checked(call):
        def wrapper(*arguments):
            if failure:
                raise OSError(failure, "as on a network volume")
            return call(*arguments)

        return wrapper

    def darwin_fcntl(descriptor, command, argument):
        _, _, _, kind, _ = struct.unpack_from("qqihh", argument)
        if command != 90 or kind not in (1, 2, 3):
            raise OSError(errno.EINVAL, "Invalid argument")

    calls = {"fcntl": darwin_fcntl, "flock": fcntl.flock, "lockf": fcntl.lockf}
    numbers = vars(fcntl) | {"F_OFD_SETLK": 90, "F_WRLCK": 3}
    modules = {
        "sys": SimpleNamespace(platform="darwin"),
        "fcntl": SimpleNamespace(**numbers | {name: checked(x) for name, x in calls.items()}),
        "errno": SimpleNamespace(**vars(errno) | {"ENOTSUP": 45, "EOPNOTSUPP": 102}),
    }
    spec = importlib.util.spec_from_file_location("darwin_lock", lock.__file__)
    module = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, modules):
        spec.loader.exec_module(module)
    module._WAIT_SECONDS = 0
    return module


def test_macos_locks_a_file_against_a_second_writer(tmp_path):
    write_lock = lock_module_on_macos().write_lock
    with write_lock(tmp_path / "run") as has_locks:
        assert has_locks
        with pytest.raises(BlockingIOError, match="in use"), write_lock(tmp_path / "run"):
            pass
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("failure", [45, 102])
def test_macos_writes_to_a_volume_without_locks(tmp_path, failure):
    with lock_module_on_macos(failure).write_lock(tmp_path / "run") as has_locks:
        assert not has_locks


def test_a_forbidden_lock_is_not_said_to_be_in_use(tmp_path):
    write_lock = lock_module_on_macos(errno.EPERM).write_lock
    with pytest.raises(PermissionError, match="cannot lock"), write_lock(tmp_path / "run"):
        pass


def test_a_containers_first_process_is_left_no_zombies(tmp_path):
    """A subreaper inherits orphans just as that process does."""
    script = """
    import ctypes
    ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)

    def f(x):
        subprocess.run("(true &); (sleep 600 &); sh -c 'sleep 600; :'; :", shell=True)

    def leaves_an_orphan(x):
        pid = int(subprocess.check_output("true & echo $!", shell=True))
        while Path(f"/proc/{pid}").exists() and ") Z" not in Path(f"/proc/{pid}/stat").read_text():
            time.sleep(0.01)
        return 1

    annr.approximate(f, SQUARE, 2, timeout=0.4, workers=2, on_error="skip")
    annr.approximate(leaves_an_orphan, SQUARE, 2, timeout=60)
    try:
        print("a child is left:", os.waitpid(-1, os.WNOHANG))
    except ChildProcessError:
        print("no child")
    """
    assert "no child" in run_script(tmp_path, script)


class Kernel32:
    """Job objects, with the sizes and offsets of 64-bit Windows."""

    def __init__(self):
        self.handles, self.killed, self.released = {}, [], []
        self.CreateJobObjectW = lambda *_: self._open({"flags": 0, "members": []})
        self.OpenProcess = lambda access, _, pid: self._open(pid) if access == 0x101 else None

    def _open(self, thing):
        handle = 2**40 + max(self.handles, default=0) % 2**40 + 4
        self.handles[handle] = thing
        return handle

    def SetInformationJobObject(self, job, kind, limits, size):
        assert (kind, size) == (9, 144)
        (flags,) = struct.unpack_from("I", ctypes.string_at(limits, size), 16)
        self.handles[job.value]["flags"] = flags

    def AssignProcessToJobObject(self, job, process):
        self.handles[job.value]["members"].append(self.handles[process.value])

    def CloseHandle(self, handle):
        if isinstance(job := self.handles.pop(handle.value), dict):
            (self.killed if job["flags"] & 0x2000 else self.released).extend(job["members"])

    def doomed(self):
        """Those that would end if the process that holds the handles were killed now."""
        jobs = [job for job in self.handles.values() if isinstance(job, dict)]
        return [pid for job in jobs if job["flags"] & 0x2000 for pid in job["members"]]


@pytest.fixture
def kernel32(monkeypatch):
    def wait(pipes, seconds):
        if len(pipes) > 63:
            raise ValueError(f"need at most 63 handles, got a sequence of length {len(pipes)}")
        return multiprocessing.connection.wait(pipes, seconds)

    kernel = Kernel32()
    monkeypatch.setattr(windows, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(windows, "wait", wait)
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: kernel, raising=False)
    return kernel


@pytest.mark.usefixtures("kernel32")
def test_windows_waits_for_more_than_63_workers():
    pipes = [multiprocessing.Pipe(duplex=False) for _ in range(130)]
    ours = [pipe for pipe, _ in pipes]
    assert windows.readable(ours, 0.02) == []
    for number in (3, 64, 129):
        pipes[number][1].send(number)
    assert [pipe.recv() for pipe in windows.readable(ours, 60)] == [3, 64, 129]
    for pair in pipes:
        for pipe in pair:
            pipe.close()


def test_windows_ends_workers_and_their_simulators_with_the_parent(kernel32):
    def callback(model):
        assert model.values[-1] in kernel32.doomed()

    model = annr.approximate(lambda x: os.getpid(), SQUARE, 4, workers=2, callback=callback)
    assert set(model.values) <= set(kernel32.released)
    assert kernel32.handles == {}


def test_windows_ends_all_that_a_hung_worker_started(kernel32):
    with pytest.raises(TimeoutError):
        annr.approximate(lambda x: time.sleep(600), SQUARE, 1, timeout=0.1)
    assert len(kernel32.killed) == 2  # With the warden.
