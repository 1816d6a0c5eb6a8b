"""A file that follows a ledger for the length of a run."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager

from annr._ledger import Evaluations, Ledger
from annr._storage import database
from annr._storage.files import FilePath, as_path, read_file, replace_file
from annr._storage.lock import write_lock
from annr._storage.records import Record, from_records, to_records

_GROUP_SECONDS = 0.5
# A commit moves to the background if more workers than this, on average, would finish during it.
_TOLERATED_WAITERS = 0.25


class Checkpoint:
    """Commits each result at once, or within a second if it was cheaper than a commit."""

    def __init__(self, ledger: Ledger, path: FilePath) -> None:
        self.path = as_path(path, "checkpoint")
        self._ledger = ledger
        self._unsaved: deque[Record] = deque()
        self._metadata: dict[str, str] = {}
        self._commit_seconds = math.inf  # The quickest so far, which errs towards committing.
        self._writing = threading.RLock()
        self._wake_writer = threading.Event()
        self._writer_failed = False
        self._following = False

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Lock the file, and merge it with the ledger."""
        with write_lock(self.path):
            if not self.path.exists() or self.path.stat().st_size == 0:
                replace_file(self.path, (), database.metadata_of(self._ledger))
            self._merge(read_file(self.path))
            with database.explained(self.path):
                self._connection = database.connect(self.path)
            with closing(self._connection):
                yield

    def results_arrived(self, seconds: float, still_running: int) -> None:
        """Commit if the dearest of the new results, which took `seconds`, calls for it."""
        if self._writer_failed:
            self.commit()  # To meet the error here, where it can end the run.
        elif seconds >= self._commit_seconds:
            if still_running * self._commit_seconds > _TOLERATED_WAITERS * seconds:
                self._wake_writer.set()
            else:
                self.commit()

    def commit_if_at(self, path: FilePath) -> bool:
        """Stand in for a save to the same file, which the lock would refuse."""
        if not self._following or as_path(path, "path") != self.path:
            return False
        self.commit()
        return True

    def commit(self) -> None:
        self._write(database.metadata_of(self._ledger))

    def _write(self, metadata: dict[str, str]) -> None:
        with self._writing:
            count = len(self._unsaved)
            changed = dict(metadata.items() - self._metadata.items())
            if not count and not changed:
                return
            records = list(self._unsaved)[:count]
            start = time.perf_counter()
            with database.explained(self.path):
                database.commit(self._connection, records, changed)
            self._commit_seconds = min(self._commit_seconds, time.perf_counter() - start)
            self._metadata |= changed
            self._writer_failed = False
            for _ in range(count):
                self._unsaved.popleft()

    def _merge(self, stored: database.Contents) -> None:
        """Give each side what it lacks. Where both have a value, the ledger's stands."""
        ledger = self._ledger
        if stored.domain != ledger.domain:
            raise ValueError(
                f"{self.path} is for another domain: {stored.domain!r}, not {ledger.domain!r}"
            )
        if stored.settings.get("log") != ledger.log:
            raise ValueError(f"{self.path} is for a model with log={not ledger.log}")
        settings = ledger.settings()
        same_rule = all(
            stored.settings.get(key) == settings[key] for key in ("strategy", "rescale")
        )
        if same_rule and settings["strategy"] == "paper" and settings["lam"] is None:
            with database.validated(self.path):  # It came from the initial values alone.
                ledger.fix_lam(stored.settings.get("lam"))
        own = _missing_from(stored.evaluations, ledger.evaluations())
        try:
            ledger.restore(*stored.evaluations)
        except ValueError as error:
            raise ValueError(f"{self.path} is damaged or for another function: {error}") from None
        finally:
            ledger.restore(*from_records(own, ledger.domain.dimension))
        self._unsaved.extend(own)

    @contextmanager
    def following(self) -> Iterator[None]:
        """Keep the opened file up to date."""
        self.commit()  # Finds a file that cannot be written before f is first called.
        writer = threading.Thread(target=self._write_in_background, daemon=True)
        self._ledger.journal = lambda news: self._unsaved.extend(to_records(news))
        self._following = True
        writer.start()
        try:
            yield
        finally:
            self._ledger.journal = None
            self._following = False
            self._wake_writer.set()
            writer.join()
            self.commit()

    def _write_in_background(self) -> None:
        """Also saves cheap results while the run is held up by a slow one."""
        while self._following:
            self._wake_writer.wait(_GROUP_SECONDS)
            self._wake_writer.clear()
            try:
                self._write({})  # No settings: the learner may be locked in a long call.
            except (OSError, ValueError):
                self._writer_failed = True


def _missing_from(stored: Evaluations, own: Evaluations) -> list[Record]:
    if not len(own.points) and not len(own.failed):
        return []
    latest: dict[bytes, bytes | None] = {}
    for point, value, _ in to_records(stored):
        latest[point] = value or latest.get(point)
    return [
        (point, value, reason)
        for point, value, reason in to_records(own)
        if point not in latest or value not in (None, latest[point])
    ]
