"""The comparison's tables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from ..results import geometric_mean
from ..tables import figure, sparse_markdown
from .catalog import GROUPS
from .rivals import RIVALS
from .scores import Row, Scores

SMOOTH = "annr-smooth"
PROCESSES = ("gp-sobol", "gp-active")
RELEASED = "released"  # An earlier build, if its results were kept under this name.


def report(scores: Scores, problems: Collection[str]) -> str:
    """Every table that has a row for one of the problems."""
    groups = {group: [n for n in names if n in problems] for group, names in GROUPS.items()}
    names = [name for group in groups.values() for name in group]
    sections = {f"Errors: {group}": errors(scores, names) for group, names in groups.items()}
    sections["Error bars and the error estimate"] = error_bars(scores, names)
    sections["annr-smooth's error over that of others"] = summary(scores, groups)
    return "\n".join(f"## {title}\n\n{table}" for title, table in sections.items() if table)


def _by_row(rows: Sequence[Row], columns: dict[str, Callable[[Row], object]]) -> str:
    cells = [[*row, *(column(row) for column in columns.values())] for row in rows]
    return sparse_markdown(["Problem", "N", *columns], cells, labels=2)


def _rows(scores: Scores, problems: Sequence[str]) -> list[Row]:
    rows = {row for method in (SMOOTH, RELEASED, *RIVALS) for row in scores.rows(problems, method)}
    return sorted(rows, key=lambda row: (problems.index(row[0]), row[1]))


def least_mean(scores: Scores, row: Row, methods: Iterable[str]) -> float | None:
    means = (scores.mean(row, method) for method in methods)
    return min((mean for mean in means if mean is not None), default=None)


def errors(scores: Scores, problems: Sequence[str]) -> str:
    """Mean errors, and annr's mean and largest error over the best rival's."""

    def least(*methods: str) -> Callable[[Row], object]:
        return lambda row: figure(least_mean(scores, row, methods))

    def over_rivals(field: str) -> Callable[[Row], object]:
        return lambda row: figure(scores.ratio(row, SMOOTH, *RIVALS, field=field))

    columns = {
        "annr": least(SMOOTH),
        "annr on Sobol points": least("sobol-smooth"),
        "Earlier build": least(RELEASED),
        "Gaussian process": least(*PROCESSES),
        "Sparse grid": least("sparse-grid"),
        "Chaos": least("chaos"),
        "RBF": least("rbf"),
        "adaptive": least("learner1d", "learner2d"),
        "annr / best rival": over_rivals("mean"),
        "Largest error": lambda row: figure(scores.mean(row, SMOOTH, "largest")),
        "Largest / best rival's": over_rivals("largest"),
    }
    return _by_row(_rows(scores, problems), columns)


def estimate_ratios(scores: Scores, row: Row, method: str) -> list[float]:
    """Without the runs that were exact on every test point, whose true error is unknown."""
    truths, estimates = scores.by_seed(row, method), scores.by_seed(row, method, "estimate")
    return [value / truths[seed] for seed, value in estimates.items() if truths[seed] > 0]


def error_bars(scores: Scores, problems: Sequence[str], method: str = SMOOTH) -> str:
    def beside_process(field: str, style: str) -> Callable[[Row], object]:
        def column(row: Row) -> str:
            ran = [name for name in PROCESSES if scores.by_seed(row, name)]
            best = sorted(ran, key=lambda name: scores.mean(row, name, "interval"))[:1]
            ours, *theirs = (format(scores.mean(row, n, field), style) for n in (method, *best))
            return ours + "".join(f" ({text})" for text in theirs)

        return column

    columns = {
        "Coverage (GP)": beside_process("coverage", ".0%"),
        "Rank correlation (GP)": beside_process("correlation", ".2f"),
        "Interval score / GP's": lambda row: figure(
            scores.ratio(row, method, *PROCESSES, field="interval")
        ),
        "Estimate / error": lambda row: figure(
            geometric_mean(estimate_ratios(scores, row, method))
        ),
    }
    rows = [row for row in scores.rows(problems, method) if scores.by_seed(row, method, "coverage")]
    return _by_row(rows, columns)


def mean_and_worst(ratios: Iterable[float | None]) -> str | None:
    known = [ratio for ratio in ratios if ratio is not None]
    return f"{figure(geometric_mean(known))} ({figure(float(np.max(known)))})" if known else None


def summary(scores: Scores, groups: dict[str, list[str]] = GROUPS) -> str:
    """annr's error over that of others. Unlike the mean, the median ignores a few huge wins."""
    comparisons = {
        "Best rival": (RIVALS, "mean"),
        "Best rival, by the largest error": (RIVALS, "largest"),
        "annr on Sobol points": (["sobol-smooth"], "mean"),
        "Earlier build": ([RELEASED], "mean"),
    }

    def cells(names: list[str], others: Collection[str], field: str) -> list[str | None]:
        rows = scores.rows(names, SMOOTH)
        ratios = (scores.ratio(row, SMOOTH, *others, field=field) for row in rows)
        if not (known := [ratio for ratio in ratios if ratio is not None]):
            return [None] * 4
        mean = geometric_mean(filter(None, known))  # One exact run would make it 0.
        averages = mean, float(np.median(known)), float(np.max(known))
        return [*map(figure, averages), f"{sum(ratio < 1 for ratio in known)} of {len(known)}"]

    rows = [
        [group, title, *cells(names, *comparison)]
        for title, comparison in comparisons.items()
        for group, names in groups.items()
    ]
    header = ["Problems", "Against", "Geometric mean", "Median", "Worst row", "Rows won"]
    return sparse_markdown(header, rows, labels=2)
