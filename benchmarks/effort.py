"""How many evaluations a method needs to get within a tolerance, and to stay there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .results import Record

Run = Sequence[Record]


def overlaid(stored: Sequence[Record], fresh: Sequence[Record]) -> list[Record]:
    """Fresh records replace all the stored ones of their problem and method."""
    measured = {(record["problem"], record["method"]) for record in fresh}
    return [*fresh, *(r for r in stored if (r["problem"], r["method"]) not in measured)]


def runs_of(records: Sequence[Record], problem: str, method: str) -> list[Run]:
    """One for each seed, by rising budget."""
    own = [r for r in records if (r["problem"], r["method"]) == (problem, method)]
    own.sort(key=lambda record: record["budget"])
    return [[r for r in own if r["seed"] == seed] for seed in sorted({r["seed"] for r in own})]


def needed(run: Run, is_within: Callable[[Record], bool]) -> float:
    """The budget from which all records are within; infinite if the last is not."""
    least = math.inf
    for record in reversed(run):
        if not is_within(record):
            break
        least = record["budget"]
    return least


def median_and_worst(runs: Sequence[Run], is_within: Callable[[Record], bool]) -> str | None:
    if not runs:
        return None
    counts = [needed(run, is_within) for run in runs]
    most = max(run[-1]["budget"] for run in runs)
    texts = (
        f"{x:,.0f}" if x < math.inf else f">{most:,}" for x in (np.median(counts), max(counts))
    )
    return "{} ({})".format(*texts)
