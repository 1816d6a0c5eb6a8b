"""The check that CI fails on: errors may not rise far above the stored ones of the same runs."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable

from .results import Record, geometric_mean

# How many times its stored error one run may have. Another compiler rounds differently and so
# gives other points, which changes an error as another seed does. The geometric mean of n runs
# scatters less, so its limit is the √n-th root of these. A run scored at several budgets is one.
LIMITS = {"annr": 1.5, "annr-linear": 1.5, "annr-paper": 1.5, "annr-smooth": 4.0}
# The most for a mean over several problems and at least SEEDS seeds, so that a loss of 1.5 fails.
MEAN_LIMIT, SEEDS = 1.35, 3
ROUND_OFF = 1e-8  # Errors below this count as equal: there, rounding decides.


def regressions(
    fresh: Iterable[Record], stored: Iterable[Record], field: str, group: Callable[[str], str]
) -> list[str]:
    """A line for each problem, and each `group` of problems, whose `field` is over its limit."""
    before = {_run(record): record[field] for record in stored if field in record}
    ratios, runs = defaultdict(list), defaultdict(set)
    for record in fresh:
        if record["method"] in LIMITS and _run(record) in before:
            ratio = (record[field] + ROUND_OFF) / (before[_run(record)] + ROUND_OFF)
            for where in (record["problem"], group(record["problem"])):
                ratios[record["method"], where].append(ratio)
                runs[record["method"], where].add((record["problem"], record["seed"]))
    lines = []
    for (method, where), values in ratios.items():
        ratio, limit = geometric_mean(values), LIMITS[method] ** (len(runs[method, where]) ** -0.5)
        problems, seeds = map(set, zip(*runs[method, where], strict=True))
        if len(problems) > 1 and len(seeds) >= SEEDS:
            limit = min(limit, MEAN_LIMIT)
        if not ratio <= limit:  # NaN fails too.
            lines.append(
                f"{method} on {where}: {field} is {ratio:.3g} times the stored one; "
                f"the limit is {limit:.3g}"
            )
    return lines


def status(regressions: list[str]) -> int:
    """Print the regressions, and return the exit status that they call for."""
    for regression in regressions:
        print(f"Accuracy regressed: {regression}", file=sys.stderr)
    return int(bool(regressions))


def _run(record: Record) -> tuple[object, ...]:
    return record["method"], record["problem"], record["seed"], record["budget"]
