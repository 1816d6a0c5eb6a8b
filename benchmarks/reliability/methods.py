"""Each method yields its estimates, with the number of evaluations that each has cost."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from .problems import Problem, wide_scores

Estimate = dict[str, Any]

_GROWTH = 1.2  # from one estimate to the next
_FIRST_DESIGN = 12  # as in Echard et al. (2011)
_FAILURES_IN_POPULATION = 400  # which gives their 5% coefficient of variation
# AK-MCS is slow, so once it has been this close at so many budgets in a row, it counts as settled.
_SETTLED_WITHIN, _SETTLED_CHECKS = 0.07, 3


def budgets(problem: Problem) -> list[int]:
    counts = [problem.budget]
    while counts[-1] / _GROWTH >= problem.dimension + 4:
        counts.append(round(counts[-1] / _GROWTH))
    return counts[::-1]


def annr_threshold(problem: Problem, seed: int) -> Iterator[Estimate]:
    import annr

    model = annr.ANNR(problem.inputs, goal=annr.Threshold(0.0), seed=seed, threads=1)
    for budget in budgets(problem):
        model.run(problem.f, budget, vectorized=True, progress=False)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = model.probability(below=0.0)
        low, high = found.interval
        yield {
            "budget": budget,
            "dimension": problem.dimension,
            "truth": problem.truth,
            "ratio": found / problem.truth,
            "low": low / problem.truth,
            "high": high / problem.truth,
            "warned": float(bool(caught)),
        }


def ak_mcs(problem: Problem, seed: int) -> Iterator[Estimate]:
    """Kriging in normal scores, refined where the sign is least sure in a Monte Carlo population.

    The population's bulk is thinned, so that 1e-7 is within reach, and its own sampling error is
    divided out. The truth stops it, not its own rule.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel

    rng, dimension = np.random.default_rng(seed), problem.dimension
    spread = np.sqrt(1 + stats.norm.isf(problem.truth) ** 2 / dimension)
    population, weights = wide_scores(2**13 if dimension == 2 else 2**14, dimension, spread, seed)
    least = problem.truth / _FAILURES_IN_POPULATION
    kept = rng.random(len(weights)) < weights / least
    population, weights = population[kept], np.maximum(weights[kept], least)
    values = problem.at_scores(population)

    chosen = list(rng.choice(len(weights), _FIRST_DESIGN, False, weights / weights.sum()))
    kernel = ConstantKernel(1, (1e-2, 1e5)) * RBF(np.full(dimension, 4.0), (0.3, 300))
    checks = {budget for budget in budgets(problem) if budget >= _FIRST_DESIGN}
    settled = 0
    while len(chosen) <= problem.budget:
        tunes = len(chosen) <= 20 or len(chosen) in checks
        optimizer = "fmin_l_bfgs_b" if tunes else None
        process = GaussianProcessRegressor(
            kernel, alpha=1e-7, optimizer=optimizer, normalize_y=True
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            kernel = process.fit(population[chosen], values[chosen]).kernel_
            mean, std = process.predict(population, return_std=True)
        if len(chosen) in checks:
            ratio = weights @ (mean < 0) / (weights @ (values < 0))
            yield {"budget": len(chosen), "ratio": float(ratio)}
            settled = settled + 1 if abs(ratio - 1) < _SETTLED_WITHIN else 0
            if settled == _SETTLED_CHECKS:
                return
        sureness = np.abs(mean) / np.maximum(std, 1e-300)
        sureness[chosen] = np.inf
        chosen.append(sureness.argmin())


def _openturns_event(problem: Problem) -> tuple[Any, list[int]]:
    import openturns as ot

    calls = [0]

    def f(scores: Any) -> np.ndarray:
        calls[0] += len(scores)
        return problem.at_scores(np.array(scores))[:, np.newaxis]

    ot.Log.Show(ot.Log.NONE)
    function = ot.PythonFunction(problem.dimension, 1, func_sample=f)
    # Forward differences, at half the cost of the default.
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, function.getEvaluation()))
    function = ot.MemoizeFunction(function)
    margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(problem.dimension)))
    return ot.ThresholdEvent(margin, ot.Less(), 0.0), calls


def form(problem: Problem, seed: int) -> Iterator[Estimate]:
    import openturns as ot

    value = 0.0
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):  # Only the one that finds a point is charged.
        event, calls = _openturns_event(problem)
        solver.setStartingPoint(0.01 * np.random.default_rng(seed).normal(size=problem.dimension))
        solver.setMaximumCallsNumber(1000)
        for error in ("Absolute", "Relative", "Residual", "Constraint"):
            getattr(solver, f"setMaximum{error}Error")(1e-3)
        analysis = ot.FORM(solver, event)
        with contextlib.suppress(RuntimeError, TypeError):
            analysis.run()
            value = analysis.getResult().getEventProbability()
            break
    yield {"budget": calls[0], "ratio": value / problem.truth}


def subset(problem: Problem, seed: int) -> Iterator[Estimate]:
    import openturns as ot

    event, calls = _openturns_event(problem)
    ot.RandomGenerator.SetSeed(seed)
    sampling = ot.SubsetSampling(event)
    sampling.setBlockSize(200)
    sampling.setMaximumOuterSampling(10)
    sampling.run()
    ratio = sampling.getResult().getProbabilityEstimate() / problem.truth
    yield {"budget": calls[0], "ratio": ratio}


# With the package of each.
METHODS = {
    "annr": (annr_threshold, "annr"),
    "ak-mcs": (ak_mcs, "scikit-learn"),
    "form": (form, "openturns"),
    "subset": (subset, "openturns"),
}
