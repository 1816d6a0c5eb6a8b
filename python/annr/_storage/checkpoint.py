"""A file that follows a ledger's log for the length of a run."""

from __future__ import annotations

import errno
import math
import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from annr._ledger import History, Ledger
from annr._storage import database
from annr._storage.lock import write_lock
from annr._storage.merging import merge
from annr._storage.paths import sibling
from annr._storage.reader import read
from annr._storage.writer import Writer

_GROUP_SECONDS = 0.5  # With the commit itself, this keeps every result's wait under a second.
# A commit moves to the background if more workers than this, on average, would finish during it.
_TOLERATED_WAITERS = 0.25

_following: list[Checkpoint] = []


def checkpoints_of(ledger: Ledger) -> list[Checkpoint]:
    """Those of all runs in progress: a callback may start a run within a run."""
    return [checkpoint for checkpoint in tuple(_following) if checkpoint.ledger is ledger]


class Checkpoint:
    """Commits each result at once, or within a second if it was cheaper than a commit.

    Each commit writes all that the log holds after this file's position, however it got there.
    """

    def __init__(self, ledger: Ledger, path: Path) -> None:
        self.ledger = ledger
        self.path = path
        self.commit_seconds = math.inf  # The quickest so far, which errs towards committing.
        self._position = 0
        self._metadata: database.Metadata = {}
        self._writing = threading.RLock()
        self._warnings: deque[str] = deque()  # For the run's own thread to give.
        self._before_background_commit: Callable[[], None] = lambda: None
        self._thread: threading.Thread | None = None
        self._wake = threading.Event()
        self._failed_in_background = False

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Lock the file, and merge it with the ledger."""
        with write_lock(self.path) as has_locks:
            if self.path.exists() and not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, f"cannot use {self.path}: it is read-only")
            stored = read(self.path) if _has_content(self.path) else None
            self._writer = Writer(self.path, has_locks)
            position = None if stored is None else merge(self.ledger, stored, self.path)
            if stored is not None and position is not None and has_locks:
                self._position, self._writer.rows = position, stored.history.told.size
            if not has_locks:
                self._warnings.append(
                    f"the file system of {self.path} has no locks, or keeps them from other hosts: "
                    "each commit rewrites the whole file, and a second run on it may be noticed "
                    "only once it has written"
                )
            yield

    @contextmanager
    def following(self, before_background_commit: Callable[[], None]) -> Iterator[None]:
        """Keep the opened file up to date."""
        self.commit()  # Finds a file that cannot be written before f is first called.
        self._warn()
        self._before_background_commit = before_background_commit
        _following.append(self)
        try:
            self._start_thread()
            yield
        finally:
            self._stop_thread()
            _following.remove(self)
            self.commit()
            self._warn()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Without the background thread, so that the process can fork safely."""
        self._stop_thread()
        try:
            yield
        finally:
            self._start_thread()

    def results_arrived(self, seconds: float, still_running: int) -> None:
        """Commit if the dearest of the new results, which took `seconds`, calls for it."""
        if self._failed_in_background:
            self.commit()  # To meet the error here, where it can end the run.
        elif seconds >= self.commit_seconds:
            if still_running * self.commit_seconds > _TOLERATED_WAITERS * seconds:
                self._wake.set()
            else:
                self.commit()
        self._warn()

    def commit(self) -> None:
        while True:
            # Read before taking our lock: a signal handler that saves amid a long call of the
            # learner would else wait for the background thread, and that for the learner.
            state = position, rows = self._position, self._writer.rows
            news = self.ledger.since(0 if rows is None else position)
            metadata = database.metadata_of(self.ledger)
            with self._writing:
                if state != (self._position, self._writer.rows):
                    continue
                if (news.position, metadata) == (position, self._metadata):
                    return
                if self._write(news, metadata):
                    self._position, self._metadata = news.position, metadata
                    self._failed_in_background = False
                    return

    def _write(self, news: History, metadata: database.Metadata) -> bool:
        """False if the file cannot be added to after all."""
        start = time.perf_counter()
        if self._writer.rows is None or news.starts_over:
            self._replace(news, metadata)
        elif not self.path.exists():
            self._writer.rows = None
            return False
        else:
            try:
                self._writer.append(news, metadata)
            except BlockingIOError:
                self._warnings.append(
                    f"another program has locked {self.path}, as an unfinished SELECT does. The "
                    "run goes on in a new file of that name; open it again to see new results"
                )
                return False
            except OSError as error:
                # A program that still has a replaced file open takes our journal for its own, and
                # deletes it. If the disk is to blame instead, writing a new file fails too.
                if error.errno != errno.EIO:
                    raise
                return False
        seconds = time.perf_counter() - start
        only_replaces = self._writer.rows is None  # Then commits slow down as the file grows.
        self.commit_seconds = seconds if only_replaces else min(self.commit_seconds, seconds)
        return True

    def _replace(self, everything: History, metadata: database.Metadata) -> None:
        try:
            self._writer.replace(everything, metadata, keep_additions=True)
        except PermissionError:
            if not self._metadata:  # Nothing is at stake before the first commit.
                raise
            # Windows cannot replace a file that another program has open.
            spare = Writer(sibling(self.path, "-rescued"), self._writer.has_locks)
            spare.replace(everything, metadata, keep_additions=False)
            self._warnings.append(f"cannot replace {self.path}: the run is saved in {spare.path}")

    def _warn(self) -> None:
        while self._warnings:
            warnings.warn(self._warnings.popleft(), RuntimeWarning, stacklevel=2)

    def _start_thread(self) -> None:
        self._thread = threading.Thread(target=self._commit_in_background, daemon=True)
        self._thread.start()

    def _stop_thread(self) -> None:
        thread, self._thread = self._thread, None
        if thread is not None and thread.is_alive():
            self._wake.set()
            thread.join()
            # Before Python 3.13, join() returns a moment before the system's thread ends.
            deadline = time.monotonic() + _GROUP_SECONDS
            while Path(f"/proc/self/task/{thread.native_id}").exists():
                if time.monotonic() > deadline:
                    break
                os.sched_yield()

    def _commit_in_background(self) -> None:
        """Also saves cheap results while the run is held up by a slow one."""
        while self._thread is not None:
            self._wake.wait(_GROUP_SECONDS)
            self._wake.clear()
            try:
                self._before_background_commit()
                self.commit()
            except (OSError, ValueError):
                self._failed_in_background = True


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0
