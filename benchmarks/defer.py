"""A port of DEFER, written from a description of the method.

Bodin, Dai, Campbell and Ek, "Black-box density function estimation using recursive partitioning",
ICML 2021. The model is a tree of boxes in the unit cube; each predicts f at its centre.
"""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .problems import Function, on_sphere

MAX_HEAVY = 5
HEAVY_FACTOR = 20  # A heavy box has this many times the average mass.
BALL_FACTOR = 1.2  # Rule 3's radius, in half diameters.
SIZE_DECIMALS = 8  # As in the released code: all tiny boxes then compete as one size.


@dataclass(eq=False, slots=True)
class Box:
    centre: np.ndarray
    sides: np.ndarray
    value: float
    volume: float
    axis: int = -1
    children: Sequence[Box] = ()  # Low, middle and high third along `axis`.

    @property
    def mass(self) -> float:
        return self.value * self.volume

    @property
    def half_diameter(self) -> float:
        return float(self.sides @ self.sides) ** 0.5 / 2

    def third_of(self, coordinate: np.ndarray) -> np.ndarray:
        """The index of the child that holds a coordinate along `axis`, or each of many."""
        offset, reach = coordinate - self.centre[self.axis], self.sides[self.axis] / 6
        return 1 + (offset > reach) - (offset < -reach)


class Defer:
    """Approximates a vectorized f on a box. The rules see f + offset, which must be >= 0."""

    def __init__(
        self, f: Function, bounds: Sequence[tuple[float, float]], seed: int = 0, offset: float = 0.0
    ) -> None:
        self._f, self._offset = f, offset
        self._lower, upper = np.array(bounds, dtype=float).T
        self._extent = upper - self._lower
        self._dimension = len(bounds)
        self._rng = np.random.default_rng(seed)
        # One heap for each size of box: heaviest first, then oldest. Split boxes leave it lazily.
        self._heaps: dict[float, list[tuple[float, int, Box]]] = defaultdict(list)
        self._age = itertools.count()
        self._total_mass = 0.0
        self.evaluations = 0
        centre = np.full(self._dimension, 0.5)
        self._root = Box(centre, np.ones(self._dimension), self._evaluate(centre[None])[0], 1.0)
        self._add_leaf(self._root)

    def run(self, budget: int) -> Defer:
        """Play whole rounds until `budget` evaluations are reached or passed."""
        while self.evaluations < budget:
            tops = self._heaviest_of_each_size()
            heavy = self._heavy([box for _, box in tops])
            points = [*self._points_between(heavy), *self._points_around(heavy)]
            picked = _upper_right_hull(tops) + [
                self._leaf_at(self._fold(point)) for point in points
            ]
            for box in dict.fromkeys(picked):
                self._split(box)
        return self

    def predict(self, points: np.ndarray) -> np.ndarray:
        unit = (points - self._lower) / self._extent
        values = np.empty(len(unit))
        stack = [(self._root, np.arange(len(unit)))]
        while stack:
            box, rows = stack.pop()
            if not box.children:
                values[rows] = box.value
            elif len(rows):
                thirds = box.third_of(unit[rows, box.axis])
                stack += [(child, rows[thirds == i]) for i, child in enumerate(box.children)]
        return values - self._offset

    def leaves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The centres, sides and values of the boxes that tile the domain, in its coordinates."""
        boxes = [box for heap in self._heaps.values() for _, _, box in heap if not box.children]
        return (
            self._lower + self._extent * np.array([box.centre for box in boxes]),
            self._extent * np.array([box.sides for box in boxes]),
            np.array([box.value for box in boxes]) - self._offset,
        )

    def _evaluate(self, unit: np.ndarray) -> list[float]:
        values = self._f(self._lower + self._extent * unit) + self._offset
        if not (values >= 0).all():
            raise ValueError("DEFER needs f + offset >= 0")
        self.evaluations += len(unit)
        return values.tolist()

    def _add_leaf(self, box: Box) -> None:
        self._total_mass += box.mass
        size = round(box.volume * box.half_diameter, SIZE_DECIMALS)
        heapq.heappush(self._heaps[size], (-box.mass, next(self._age), box))

    def _leaf_at(self, point: np.ndarray) -> Box:
        box = self._root
        while box.children:
            box = box.children[box.third_of(point[box.axis])]
        return box

    def _split(self, box: Box) -> None:
        axes = np.flatnonzero(box.sides == box.sides.max())
        steps = np.diag(box.sides / 3)[axes]
        lows, highs = box.centre - steps, box.centre + steps
        values = self._evaluate(np.vstack([lows, highs]))
        low_values, high_values = values[: len(axes)], values[len(axes) :]
        self._total_mass -= box.mass
        for i in sorted(range(len(axes)), key=lambda i: -max(low_values[i], high_values[i])):
            sides, volume = box.sides.copy(), box.volume / 3
            sides[axes[i]] /= 3
            low = Box(lows[i], sides, low_values[i], volume)
            middle = Box(box.centre, sides, box.value, volume)
            high = Box(highs[i], sides, high_values[i], volume)
            box.axis, box.children = axes[i], (low, middle, high)
            self._add_leaf(low)
            self._add_leaf(high)
            box = middle
        self._add_leaf(box)

    def _heaviest_of_each_size(self) -> list[tuple[float, Box]]:
        for heap in self._heaps.values():
            while heap and heap[0][2].children:
                heapq.heappop(heap)
        return [
            (size, self._heaps[size][0][2]) for size in sorted(self._heaps) if self._heaps[size]
        ]

    def _heavy(self, tops: list[Box]) -> list[Box]:
        """The boxes that rules 2 and 3 start from.

        Taking at most one of each size matches the released program's error on the 6-D ball;
        taking the heaviest of all boxes doubles it.
        """
        threshold = HEAVY_FACTOR * self._total_mass / (self.evaluations + 1)
        heaviest = sorted(tops, key=lambda box: -box.mass)[: min(MAX_HEAVY, self._dimension)]
        return [box for box in heaviest if box.mass >= threshold and box.mass > 0]

    def _points_between(self, heavy: list[Box]) -> Iterator[np.ndarray]:
        """Rule 2: two points in the affine span of each independent set of heavy boxes."""
        by_centrality = sorted((box.centre for box in heavy), key=lambda c: np.linalg.norm(c - 0.5))
        for size in range(2, len(heavy) + 1):
            for centres in map(np.array, itertools.combinations(by_centrality, size)):
                directions = centres[1:] - centres[0]
                directions /= np.linalg.norm(directions, axis=1, keepdims=True)
                if np.linalg.matrix_rank(directions, tol=1e-9) == size - 1:
                    yield centres.mean(axis=0)
                    yield centres[0] + self._rng.uniform(-1, 1, size - 1) @ directions

    def _points_around(self, heavy: list[Box]) -> Iterator[np.ndarray]:
        """Rule 3: uniform points of a ball around each heavy box."""
        d = self._dimension
        for box in heavy:
            radii = BALL_FACTOR * box.half_diameter * self._rng.random((d, 1)) ** (1 / d)
            yield from box.centre + radii * on_sphere(d, d, self._rng)

    def _fold(self, point: np.ndarray) -> np.ndarray:
        """Bring a point back into the cube, by wrapping or by reflection."""
        return point % 1 if self._rng.random() < 0.5 else 1 - np.abs(point % 2 - 1)


def _upper_right_hull(tops: list[tuple[float, Box]]) -> list[Box]:
    """Rule 1: the convex hull of (size, mass), from the heaviest box to the largest."""
    heaviest = max(range(len(tops)), key=lambda i: (tops[i][1].mass, i))
    hull: list[tuple[float, Box]] = []
    for x, box in tops[heaviest:]:
        while len(hull) >= 2:
            (x0, first), (x1, second) = hull[-2:]
            if (second.mass - first.mass) * (x - x0) > (box.mass - first.mass) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, box))
    return [box for _, box in hull]
