"""The cost of nearest and linear predictions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from .timing import Row, Setup, best, cpu_seconds, holding, positive_wave, uniform


def nearest(setup: Setup) -> Iterator[Row]:
    for d in (2, 6):
        points, queries = (uniform(100_000 // setup.shrink, d, seed) for seed in (0, 1))
        model = holding(points)
        model.predict(queries[:1])
        ours = best(partial(cpu_seconds, model.predict, queries))
        theirs = best(partial(cpu_seconds, cKDTree(points).query, queries))
        work = f"{len(queries):,} nearest predictions from {len(points):,} points, {d}-D"
        yield Row(work, "s", ours, "cKDTree", theirs)


def linear(setup: Setup) -> Iterator[Row]:
    def ours(points: np.ndarray, queries: np.ndarray) -> None:
        holding(points).predict(queries, "linear")

    def scipy(points: np.ndarray, queries: np.ndarray) -> None:
        LinearNDInterpolator(points, positive_wave(points))(queries)

    for d, n in ((3, 10_000), (5, 3000), (10, 10_000)):
        # Queries keep to the middle: outside the hull, scipy falls back on a very slow search.
        points = uniform(n // setup.shrink, d, 0)
        queries = 0.5 * uniform(10_000 // setup.shrink, d, 1)
        work = f"{len(queries):,} linear predictions from {len(points):,} points, {d}-D"
        row = partial(Row, work, "s", best(partial(cpu_seconds, ours, points, queries)))
        if d == 10:  # The triangulation would not fit in memory.
            yield row()
        else:
            yield row("LinearNDInterpolator", best(partial(cpu_seconds, scipy, points, queries)))
