"""A random function on a random design: every seed draws a new one."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np

from .. import families, genz
from ..problems import Function
from ..simulators import SIMULATORS
from .designs import STRUCTURED, scattered

INTEGER, SCATTERED, CHOSEN = "integer axes", "scattered", "self-chosen"
DESIGNS = (*STRUCTURED, INTEGER, SCATTERED, CHOSEN)
TEST_POINTS = 600
MOST_AXES = 8
OUTPUTS = (1, 1, 1, 1, 1, 1, 3, 80)


@dataclass(frozen=True)
class Case:
    """`levels` has an Integer axis's number of values, or 0. Its points are on the unit cube."""

    name: str
    f: Function  # To shape (n, outputs).
    levels: np.ndarray
    points: np.ndarray
    test_points: np.ndarray


def draw(design: str, seed: int) -> Case:
    rng = np.random.default_rng([seed, zlib.crc32(design.encode())])
    name, d, first = _function(rng)
    outputs = rng.choice(OUTPUTS)
    f = _spread_over(first, d, outputs, rng)
    levels = np.zeros(d, int)
    if design == INTEGER:
        chosen = rng.choice(d, rng.integers(1, d), replace=False)
        levels[chosen] = rng.integers(2, 4, len(chosen))
    points = STRUCTURED.get(design, scattered)(d, rng)
    test_points = rng.random((TEST_POINTS, d))
    name = f"{name}, {d}-D, {len(points)} points, {outputs} outputs"
    return Case(name, f, levels, _snapped(points, levels), _snapped(test_points, levels))


def _function(rng: np.random.Generator) -> tuple[str, int, Function]:
    kind = rng.integers(3)
    if kind == 0:
        name = rng.choice([n for n, s in SIMULATORS.items() if s.dimension <= MOST_AXES])
        name = "flame" if name == "ignition" else name  # Its test set would take a minute.
        return name, SIMULATORS[name].dimension, SIMULATORS[name].f
    d = int(rng.choice([2, 3, 4, 6, 8]))
    if kind == 1:
        name = rng.choice(list(genz.FAMILIES))
        return name, d, genz.genz(name, d, int(rng.integers(2**31))).f
    name, d = rng.choice(list(families.DRAWS)), max(d, families.ACTIVE_INPUTS)
    return name, d, families.DRAWS[name](d, rng)


def _spread_over(f: Function, d: int, outputs: int, rng: np.random.Generator) -> Function:
    """Outputs that turn from f into a second function, as the bins of a spectrum do."""
    other, angles = families.DRAWS["sum"](d, rng), np.linspace(0, 1.5, outputs)
    scale = f(rng.random((20, d))).std() or 1.0
    return lambda x: np.outer(f(x) / scale, np.cos(angles)) + np.outer(other(x), np.sin(angles))


def _snapped(points: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.where(levels > 0, np.floor(points * levels) / np.maximum(levels - 1, 1), points)
