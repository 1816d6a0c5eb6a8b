"""Random functions on the unit cube with the structure that simulators have, and 1-D resonances.

Every seed draws a new function, so there is no fixed one to tune to.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from .problems import Function, Problem
from .simulators import BUDGETS

DIMENSIONS = (5, 12)
SPARSE_DIMENSIONS = (6, 14)
SMALL_BUDGETS = (30, 100, 300)
COUPLING = 0.05  # The size of the term that keeps a function from being a plain sum or product.
ACTIVE_INPUTS = 3

Draw = Callable[[int, np.random.Generator], Function]


def _curves(dimension: int, rng: np.random.Generator) -> Function:
    """For each axis a wave, a bump or a pole outside the cube, within [-1, 1] times a weight."""
    kind = rng.integers(3, size=dimension)
    rate, centre = rng.uniform(2, 6, dimension), rng.random(dimension)
    weight = rng.permutation(np.geomspace(1, 0.1, dimension))

    def curves(x: np.ndarray) -> np.ndarray:
        t = rate * (x - centre)
        return weight * np.choose(kind, [np.sin(t), 2 * np.exp(-t * t) - 1, 2 / (1 + rate * x) - 1])

    return curves


def _ridge(dimension: int, rng: np.random.Generator) -> Function:
    """A wave along a random direction, which couples all inputs."""
    direction, phase = rng.standard_normal(dimension), rng.uniform(0, 2 * np.pi)
    direction *= 4 / np.linalg.norm(direction)
    return lambda x: np.sin(x @ direction + phase)


def _near_sum(dimension: int, rng: np.random.Generator) -> Function:
    curves, ridge = _curves(dimension, rng), _ridge(dimension, rng)
    return lambda x: curves(x).sum(axis=1) + COUPLING * ridge(x)


def _near_product(dimension: int, rng: np.random.Generator) -> Function:
    curves, ridge = _curves(dimension, rng), _ridge(dimension, rng)
    return lambda x: (1 + 0.7 * curves(x)).prod(axis=1) + COUPLING * ridge(x)


def _idle(dimension: int, rng: np.random.Generator) -> Function:
    """A few inputs interact strongly, and the others do nothing."""
    active = rng.choice(dimension, ACTIVE_INPUTS, replace=False)
    curves, ridge = _curves(ACTIVE_INPUTS, rng), _ridge(ACTIVE_INPUTS, rng)
    return lambda x: np.exp(curves(x[:, active]).sum(axis=1)) * ridge(x[:, active])


def _with_jump(draw: Draw, dimension: int, rng: np.random.Generator) -> Function:
    """Adds a step of about f's own size, across a curved line in two of the inputs."""
    f, (i, j) = draw(dimension, rng), rng.choice(dimension, 2, replace=False)
    level, slope, bend = rng.uniform(0.35, 0.65), rng.uniform(-0.7, 0.7), rng.uniform(-1, 1)

    def jumping(x: np.ndarray) -> np.ndarray:
        along = x[:, j] - 0.5
        return f(x) + (x[:, i] > level + slope * along + bend * along**2)

    return jumping


def _poles(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(0.1, 0.9, count) + 1j * 10 ** rng.uniform(-3, -2, count)


def _lorentzian(dimension: int, rng: np.random.Generator) -> Function:
    (pole,) = _poles(1, rng)
    return lambda x: np.abs(pole.imag / (x[:, 0] - pole)) ** 2


def _fano(dimension: int, rng: np.random.Generator) -> Function:
    """Two narrow resonances that interfere with a slowly varying background."""
    poles, phases = _poles(2, rng), np.exp(2j * np.pi * rng.random(2))
    return lambda x: np.abs(0.5 * np.exp(2j * x[:, 0]) + (poles.imag / (x - poles)) @ phases) ** 2


def _modes(dimension: int, rng: np.random.Generator) -> Function:
    """The amplitude of a driven structure with five lightly damped modes."""
    poles, strengths = _poles(5, rng), rng.uniform(0.3, 1, 5)
    return lambda x: np.abs((1 / (poles**2 - x**2)) @ (strengths * (poles**2).imag))


def _interactions(dimension: int, rng: np.random.Generator, bend: Function) -> Function:
    """A sum of products of one to three inputs, of which each is bent and raised to a low power."""
    terms = [
        (rng.choice(dimension, size, replace=False), rng.choice([1, 1, 2], size), rng.uniform(1, 3))
        for size in rng.choice([1, 2, 2, 2, 3], dimension // 2 + 2)
    ]
    signs, centres = rng.choice([-1, 1], len(terms)), rng.uniform(0.3, 0.7, dimension)

    def interactions(x: np.ndarray) -> np.ndarray:
        t = bend(2 * (x - centres))
        products = [size * (t[:, axes] ** powers).prod(axis=1) for axes, powers, size in terms]
        return signs @ products

    return interactions


_SMOOTH = {"sum": _near_sum, "product": _near_product, "idle": _idle}
DRAWS = _SMOOTH | {f"{name}-jump": partial(_with_jump, draw) for name, draw in _SMOOTH.items()}

FAMILIES = {f"{name}{d}": (draw, d) for name, draw in DRAWS.items() for d in DIMENSIONS}
_SPARSE: dict[str, Draw] = {
    "polynomial": partial(_interactions, bend=lambda t: t),
    "interactions": partial(_interactions, bend=lambda t: np.sin(1.3 * t)),
}
_SPARSE["polynomial-jump"] = partial(_with_jump, _SPARSE["polynomial"])
SPARSE = {f"{name}{d}": (draw, d) for name, draw in _SPARSE.items() for d in SPARSE_DIMENSIONS}
RESONANCES = {"lorentzian": (_lorentzian, 1), "fano": (_fano, 1), "modes": (_modes, 1)}


def member(name: str, seed: int) -> Problem:
    """The function that `seed` draws from one of FAMILIES, SPARSE or RESONANCES."""
    draw, dimension = (FAMILIES | SPARSE | RESONANCES)[name]
    budgets = SMALL_BUDGETS if name in RESONANCES | SPARSE else BUDGETS
    return Problem(
        name,
        draw(dimension, np.random.default_rng([seed, zlib.crc32(name.encode())])),
        dimension,
        low=0,
        high=1,
        budget=budgets[-1],
        smaller_budgets=budgets[:-1],
        smooth="jump" not in name,
        test_size=20_000 if name in RESONANCES else 2000,
    )
