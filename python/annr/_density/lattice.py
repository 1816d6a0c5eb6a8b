"""Randomly shifted lattices: unbiased like random points, and far more even."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from annr._arguments import Array

_TRIALS = 24  # Steps tried for each axis. Most are good, so a few avoid the bad ones.


def shifted_lattices(size: int, dimension: int, copies: int, rng: np.random.Generator) -> Array:
    """Independent shifts of one lattice in the unit cube, shaped (copies, size, dimension)."""
    lattice = np.outer(np.arange(size), _generator(size, dimension)) % size / size
    shifted = (lattice + rng.random((copies, 1, dimension))) % 1.0
    # Folding makes a smooth integrand periodic, which is what a lattice integrates best.
    return np.asarray(1.0 - np.abs(2.0 * shifted - 1.0))


@lru_cache(maxsize=256)
def _generator(size: int, dimension: int) -> tuple[int, ...]:
    """Pick, axis by axis, the step that least raises the lattice's worst-case error."""
    rng = np.random.default_rng(0)
    index = np.arange(size)
    coprime = index[np.gcd(index, size) == 1]
    fraction = index / size
    kernel = 1.0 + (fraction**2 - fraction + 1 / 6) * 6 / dimension
    product = np.ones(size)
    steps = []
    for _ in range(dimension):
        trials = rng.choice(coprime, _TRIALS)
        factors = kernel[np.outer(trials, index) % size]
        best = np.argmin(factors @ product)
        product *= factors[best]
        steps.append(int(trials[best]))
    return tuple(steps)
