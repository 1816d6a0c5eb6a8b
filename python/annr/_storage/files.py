"""Saving and loading whole models."""

from __future__ import annotations

from annr._by_output import is_set
from annr._domains import Where, from_spec, restricted
from annr._goals import goal_from_spec
from annr._ledger import Ledger
from annr._settings import SETTINGS
from annr._storage import database
from annr._storage.checkpoint import checkpoints_of
from annr._storage.connection import validated
from annr._storage.lock import write_lock
from annr._storage.paths import FilePath, as_path
from annr._storage.reader import read
from annr._storage.writer import Writer


def load(path: FilePath, threads: int | None, where: Where | None) -> Ledger:
    source = as_path(path, "path")
    stored = read(source)
    with validated(source):
        domain = from_spec(stored.domain)
    if stored.domain.get("where") and where is None:
        raise ValueError(
            f"{source} is for a model with a where test, which a file cannot hold: "
            "give it again, as in load(path, where=test)"
        )
    if where is not None and not stored.domain.get("where"):
        raise ValueError(
            f"{source} was made without a where test. To restrict its model, make a new one with "
            "where=, and tell it the points at which the test holds"
        )
    domain = restricted(domain, where)
    known, failed = stored.history.told.points, stored.history.told.failed
    if where is not None and not (domain.contains(known).all() and domain.contains(failed).all()):
        raise ValueError(f"where does not hold at every point of {source}: it is another test")
    with validated(source):
        settings = {name: x for name, x in stored.settings.items() if name in SETTINGS}
        goal = goal_from_spec(settings.get("goal"))
        ledger = Ledger(domain, settings | {"goal": goal, "threads": threads})
        ledger.merge(stored.history, stored.outputs, is_set(settings.get("noise")))
    return ledger


def save(ledger: Ledger, path: FilePath) -> None:
    target = as_path(path, "path")
    for checkpoint in checkpoints_of(ledger):
        if checkpoint.path == target:  # Its lock would refuse a second writer.
            checkpoint.commit()
            return
    with write_lock(target) as has_locks:
        history = ledger.standing()
        writer = Writer(target, has_locks)
        writer.replace(history, database.metadata_of(ledger), keep_additions=False)
