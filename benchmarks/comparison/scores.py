"""The comparison's records, by row: a problem at a budget."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..families import FAMILIES, RESONANCES, SPARSE
from ..results import Record, geometric_mean

Row = tuple[str, int]


class Scores:
    def __init__(self, records: Iterable[Record]) -> None:
        self._seeds: dict[tuple[Row, str], dict[int, Record]] = {}
        for record in records:
            key = (record["problem"], record["budget"]), record["method"]
            self._seeds.setdefault(key, {})[record["seed"]] = record

    def overlaid(self, newer: Scores) -> Scores:
        """These scores, but the newer ones wherever a method ran again on a row."""
        merged = Scores([])
        merged._seeds = self._seeds | newer._seeds
        return merged

    def rows(self, problems: Sequence[str], method: str) -> list[Row]:
        rows = [row for row, name in self._seeds if name == method and row[0] in problems]
        return sorted(rows, key=lambda row: (problems.index(row[0]), row[1]))

    def by_seed(self, row: Row, method: str, field: str = "mean") -> dict[int, float]:
        records = self._seeds.get((row, method), {})
        return {seed: record[field] for seed, record in records.items() if field in record}

    def mean(self, row: Row, method: str, field: str = "mean") -> float | None:
        values = list(self.by_seed(row, method, field).values())
        return float(np.mean(values)) if values else None

    def ratio(self, row: Row, method: str, *others: str, field: str = "mean") -> float | None:
        """A method's figure over the least of the others'. None if either did not run."""
        ratios = [self._ratio(row, method, other, field) for other in others]
        ratios = [ratio for ratio in ratios if ratio is not None]
        return float(np.max(ratios)) if ratios else None

    def _ratio(self, row: Row, method: str, other: str, field: str) -> float | None:
        ours, theirs = (self.by_seed(row, name, field) for name in (method, other))
        if row[0] in FAMILIES | SPARSE | RESONANCES:  # Each seed is another function.
            return geometric_mean(ours[seed] / theirs[seed] for seed in ours.keys() & theirs)
        divisor = self.mean(row, other, field)  # 0 if it was exact on every test point.
        return self.mean(row, method, field) / divisor if ours and divisor else None
