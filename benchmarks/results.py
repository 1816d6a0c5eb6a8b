"""The records of the accuracy benchmark, and summaries of them."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .genz import BUDGETS, GENZ
from .problems import SUITE

Record = dict[str, Any]
PUBLIC_FIELDS = ("problem", "method", "seed", "budget", "mae", "seconds")


def geometric_mean(values: Iterable[float]) -> float | None:
    with np.errstate(divide="ignore"):  # An error can be exactly 0.
        logs = np.log(list(values))
    return float(np.exp(logs.mean())) if len(logs) else None


class Results:
    def __init__(self, records: Iterable[Record]) -> None:
        self._runs: dict[tuple[str, str, int], dict[int, Record]] = {}
        self.update(records)

    def update(self, records: Iterable[Record]) -> None:
        """Add records. They replace all earlier seeds of their problem, method and budget."""
        runs: dict[tuple[str, str, int], dict[int, Record]] = {}
        for record in records:
            key = record["problem"], record["method"], record["budget"]
            runs.setdefault(key, {})[record["seed"]] = record
        self._runs |= runs

    def save(self, folder: Path) -> None:
        records = [record for seeds in self._runs.values() for record in seeds.values()]
        public = [{field: record[field] for field in PUBLIC_FIELDS} for record in records]
        (folder / "details.json").write_text(json.dumps(records))
        (folder / "results.json").write_text(json.dumps(public, indent=1))

    def budgets(self, problem: str, method: str) -> list[int]:
        return sorted(budget for p, m, budget in self._runs if (p, m) == (problem, method))

    def runs(self, problem: str, method: str, budget: int | None = None) -> dict[int, Record]:
        """The records by seed; by default those at the problem's full budget."""
        full = SUITE[problem].budget if problem in SUITE else BUDGETS[GENZ[problem][1]]
        return self._runs.get((problem, method, budget or full), {})

    def values(self, problem: str, method: str, field: str = "mae") -> list[float]:
        return [record[field] for record in self.runs(problem, method).values()]

    def mean(self, problem: str, method: str, field: str = "mae") -> float | None:
        values = self.values(problem, method, field)
        return float(np.mean(values)) if values else None

    def ratio(self, problem: str, method: str, *others: str) -> float | None:
        """A method's error over that of the best of the others. None if either did not run."""
        ratios = [self._ratio(problem, method, other) for other in others]
        return max((ratio for ratio in ratios if ratio is not None), default=None)

    def mean_ratio(self, problems: Iterable[str], method: str, *others: str) -> float | None:
        ratios = (self.ratio(problem, method, *others) for problem in problems)
        return geometric_mean(ratio for ratio in ratios if ratio is not None)

    def _ratio(self, problem: str, method: str, other: str) -> float | None:
        if problem in SUITE:
            ours, theirs = self.mean(problem, method), self.mean(problem, other)
            return None if ours is None or theirs is None else ours / theirs
        # Each seed is another function with its own scale, so only equal seeds compare.
        ours, theirs = self.runs(problem, method), self.runs(problem, other)
        return geometric_mean(ours[s]["mae"] / theirs[s]["mae"] for s in ours.keys() & theirs)
