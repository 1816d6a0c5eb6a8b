"""Points in the unit cube, laid out as people lay them out."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

MOST_POINTS = 750

Layout = Callable[[int, np.random.Generator], np.ndarray]


def grid(levels: list[int]) -> np.ndarray:
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in levels))))


def factorial(d: int, rng: np.random.Generator) -> np.ndarray:
    most = max(2, min(5, int(MOST_POINTS ** (1 / d))))
    return grid([int(rng.integers(max(2, most - 2), most + 1))] * d)


def fine_grid(d: int, rng: np.random.Generator) -> np.ndarray:
    """As many levels as the budget allows, and more on some axes than on others."""
    logs = rng.dirichlet([4] * d) * np.log(rng.uniform(0.3, 1) * MOST_POINTS / 2**d + 1)
    return grid([int(2 * np.exp(log)) for log in logs])


def _lines(d: int, rng: np.random.Generator, count: int, steps: int) -> np.ndarray:
    bases = rng.random((count, d)) if d > 2 else np.linspace([0, 0], [1, 1], count)
    points = np.repeat(bases, steps, axis=0)
    points[:, rng.integers(d)] = np.tile(np.linspace(0, 1, steps), count)
    return points


def sweeps(d: int, rng: np.random.Generator) -> np.ndarray:
    return _lines(d, rng, int(rng.integers(3, 17)), 30)


def long_scans(d: int, rng: np.random.Generator) -> np.ndarray:
    count = int(rng.integers(6, 13))
    return _lines(d, rng, count, MOST_POINTS // count)


def one_at_a_time(d: int, rng: np.random.Generator) -> np.ndarray:
    points = np.tile(rng.uniform(0.3, 0.7, d), (d, 12, 1))
    for axis in range(d):
        points[axis, :, axis] = np.linspace(0, 1, 12)
    return points.reshape(-1, d)


def cluster(d: int, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(rng.uniform(0.25, 0.75, d), 0.06, (40 * d, d)).clip(0, 1)


def part(d: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform points of a box that covers from 0.3% to half of the domain."""
    sides = (10 ** rng.uniform(-2.5, -0.3)) ** rng.dirichlet([1] * d)
    return (1 - sides) * rng.integers(2, size=d) + sides * rng.random((30 * d, d))


def path(d: int, rng: np.random.Generator) -> np.ndarray:
    times = np.linspace(0, 1, 200)[:, None]
    return (1 + np.sin(2 * np.pi * (rng.uniform(0.7, 4, d) * times + rng.random(d)))) / 2


def line(d: int, rng: np.random.Generator) -> np.ndarray:
    start = rng.random(d)
    return np.linspace(start, 1 - start, 60)


def boundary(d: int, rng: np.random.Generator) -> np.ndarray:
    points = rng.random((30 * d, d))
    points[np.arange(len(points)), rng.integers(d, size=len(points))] = rng.integers(
        2, size=len(points)
    )
    return points


def mixture(d: int, rng: np.random.Generator) -> np.ndarray:
    """Old runs of two kinds, and a few stray points, in any order."""
    first, second = rng.choice([cluster, line, one_at_a_time, part, path], 2)
    points = np.vstack([first(d, rng), second(d, rng), rng.random((rng.integers(12), d))])
    return rng.permutation(np.unique(points, axis=0))


def scattered(d: int, rng: np.random.Generator) -> np.ndarray:
    return rng.random((int(d * 10 ** rng.uniform(1, 1.7)), d))


STRUCTURED: dict[str, Layout] = {
    "factorial": factorial,
    "fine grid": fine_grid,
    "sweeps": sweeps,
    "long scans": long_scans,
    "one at a time": one_at_a_time,
    "cluster": cluster,
    "part": part,
    "path": path,
    "line": line,
    "boundary": boundary,
    "mixture": mixture,
}
