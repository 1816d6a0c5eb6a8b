"""The other methods, each run as well as we know how. None of them uses annr."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import (
    CloughTocher2DInterpolator,
    CubicSpline,
    LinearNDInterpolator,
    RBFInterpolator,
    make_interp_spline,
)

from ..problems import Function
from .chaos import fit_chaos
from .gaussian_process import GaussianProcess
from .trial import Contender, Trial, sobol_points

REFIT_GROWTH = 1.5  # The active process fits its lengths again when its points grow by this.
CANDIDATES = 4096  # It draws this many new ones after each fit.
GRID_GROWTH = 1.05  # A sparse grid ranks its candidates again when its points grow by this.
RBF_DEGREES = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 2}


@dataclass(frozen=True)
class Interpolant:
    predict: Function


def process_on_sobol(trial: Trial) -> Iterator[list[GaussianProcess]]:
    process = GaussianProcess(trial.noisy)
    for points, values in trial.sobol():
        yield [process.fit(points, values)]


def active_process(trial: Trial) -> Iterator[list[GaussianProcess]]:
    rng = np.random.default_rng(trial.seed)
    points = sobol_points(max(10, 2 * trial.dimension), trial.dimension, rng)
    values = trial.f(points)
    process = GaussianProcess(trial.noisy).fit(points, values)
    for budget in trial.budgets:
        fits = math.ceil(math.log(budget / len(points), REFIT_GROWTH))
        for size in np.geomspace(len(points), budget, fits + 1)[1:].round().astype(int):
            candidates = sobol_points(CANDIDATES, trial.dimension, rng)
            new = process.most_uncertain(candidates, size - len(points))
            points, values = np.vstack([points, new]), np.append(values, trial.f(new))
            process.fit(points, values)
        yield [process]


def radial_bases(trial: Trial) -> Iterator[list[Interpolant]]:
    for points, values in trial.sobol():
        yield [
            Interpolant(RBFInterpolator(points, values, kernel=kernel, degree=degree))
            for kernel, degree in RBF_DEGREES.items()
            if math.comb(trial.dimension + degree, degree) < len(points)
        ]


def polynomial_chaos(trial: Trial) -> Iterator[list[Interpolant]]:
    for points, values in trial.sobol():
        yield [Interpolant(fit_chaos(points, values))]


def sparse_grids(trial: Trial) -> Iterator[tuple[Interpolant, ...]]:
    """Local linear and cubic grids refined by surplus, and Leja grids refined in two ways."""
    import Tasmanian

    def local(order: int) -> Iterator[Interpolant]:
        grid = Tasmanian.makeLocalPolynomialGrid(trial.dimension, 1, 1, order, "localp")
        return _grow(trial, grid, lambda: _by_weighted_surplus(grid))

    def leja(candidates: Callable[[Any], np.ndarray]) -> Iterator[Interpolant]:
        grid = Tasmanian.makeSequenceGrid(trial.dimension, 1, 1, "level", "leja")
        return _grow(trial, grid, lambda: candidates(grid))

    grids = [local(1), local(3)]
    if trial.dimension > 1:  # In 1-D, finding 300 Leja nodes takes minutes.
        by_decay = leja(lambda grid: grid.getCandidateConstructionPoints("iptotal", 0))
        grids += [by_decay, leja(_beside_largest_surplus)]
    yield from zip(*grids, strict=True)


def _grow(trial: Trial, grid: Any, candidates: Callable[[], np.ndarray]) -> Iterator[Interpolant]:
    grid.setDomainTransform(np.array(trial.bounds))
    grid.beginConstruction()
    spent = 0
    for budget in trial.budgets:
        while spent < budget:
            count = min(budget - spent, 1 + int((GRID_GROWTH - 1) * spent))
            points = np.ascontiguousarray(candidates()[:count])
            if not len(points):
                break
            grid.loadConstructedPoint(points, trial.f(points)[:, None])
            spent += len(points)
        yield Interpolant(lambda x: grid.evaluateBatch(x)[:, 0])


def _by_weighted_surplus(grid: Any) -> np.ndarray:
    """Weighting by the bases' integrals keeps a local grid from drilling into one jump."""
    if not grid.getNumLoaded():
        return grid.getCandidateConstructionPointsSurplus(0, "fds", 0)
    weights = np.abs(grid.integrateHierarchicalFunctions())[:, None]
    return grid.getCandidateConstructionPointsSurplus(0, "fds", 0, aScaleCorrection=weights)


def _beside_largest_surplus(grid: Any) -> np.ndarray:
    """A Leja grid's candidates, by the largest surplus among their parents."""
    candidates = grid.getCandidateConstructionPoints("level", [1] * grid.getNumDimensions())
    if grid.getNumLoaded() <= grid.getNumDimensions():
        return candidates
    points = grid.getLoadedPoints()
    # Points come in the lexicographic order of their indices, so nodes first appear in theirs.
    longest = max((list(dict.fromkeys(axis)) for axis in points.T.tolist()), key=len)
    levels = {node: level for level, node in enumerate(longest)}
    indices = (tuple(levels[node] for node in point) for point in points.tolist())
    surpluses = dict(zip(indices, np.abs(grid.getHierarchicalCoefficients()[:, 0]), strict=True))

    def priority(candidate: list[float]) -> float:
        index = tuple(levels.get(node, len(levels)) for node in candidate)
        parents = ((*index[:i], k - 1, *index[i + 1 :]) for i, k in enumerate(index) if k)
        return max(surpluses.get(parent, 0.0) for parent in parents)

    return np.array(sorted(candidates.tolist(), key=priority, reverse=True))


def _drive(learner: Any, trial: Trial) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for budget in trial.budgets:
        while learner.npoints < budget:
            (point,), _ = learner.ask(1)
            learner.tell(point, float(trial.f(np.reshape(point, (1, -1)))[0]))
        yield np.array(list(learner.data)), np.array(list(learner.data.values()))


def learner_1d(trial: Trial) -> Iterator[list[Interpolant]]:
    from adaptive.learner.learner1D import Learner1D, curvature_loss_function

    for x, y in _drive(Learner1D(None, trial.bounds[0], curvature_loss_function()), trial):
        x, y = np.sort(x), y[np.argsort(x)]
        splines = CubicSpline(x, y), make_interp_spline(x, y, k=1)
        yield [Interpolant(lambda points, s=spline: s(points[:, 0])) for spline in splines]


def learner_2d(trial: Trial) -> Iterator[list[Interpolant]]:
    from adaptive import Learner2D

    for points, values in _drive(Learner2D(None, trial.bounds), trial):
        kinds = (LinearNDInterpolator, CloughTocher2DInterpolator)
        yield [Interpolant(kind(points, values)) for kind in kinds]


# A Gaussian process's time grows as the cube of the budget.
RIVALS = {
    "gp-sobol": Contender(process_on_sobol, ("scipy",), max_budget=5000, error_bars=True),
    "gp-active": Contender(active_process, ("scipy",), max_budget=1000, error_bars=True),
    "sparse-grid": Contender(sparse_grids, ("Tasmanian",), max_budget=1000),
    "chaos": Contender(polynomial_chaos, ("openturns",), range(2, 65), max_budget=300),
    "rbf": Contender(radial_bases, ("scipy",), max_budget=1000),
    "learner1d": Contender(learner_1d, ("adaptive", "scipy"), range(1, 2)),
    "learner2d": Contender(learner_2d, ("adaptive", "scipy"), range(2, 3)),
}
