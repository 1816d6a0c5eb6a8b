"""The methods. Each yields its estimates of a posterior, as its evaluations grow."""

from __future__ import annotations

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import annr
import numpy as np

from ..methods import Stopwatch
from .problems import Posterior

SAMPLES = 10_000  # Their noise is 0.012 in the error of the marginals.
DRAWS = 2**13  # Behind annr's integrals; an eighth of the default, to spare time.
RIVAL_FLOOR = -1e4  # PyVBMC takes only values that a Gaussian process can fit.


@dataclass(frozen=True)
class Estimate:
    evaluations: int
    log_z: float
    stated_error: float
    warned: bool
    cpu_seconds: float
    points: np.ndarray
    weights: np.ndarray | None = None


Method = Callable[[Posterior, int, list[int]], Iterator[Estimate]]
"""Takes a posterior, a seed and rising budgets. The rivals stop by their own rules instead."""


def _annr(in_flight: int) -> Method:
    def estimates(posterior: Posterior, seed: int, budgets: list[int]) -> Iterator[Estimate]:
        cube = [(0, 1)] * posterior.dimension
        noise, f = posterior.noise or None, posterior.measured(seed)
        model = annr.ANNR(cube, log=True, predictor="smooth", noise=noise, seed=seed, threads=1)
        pending: deque[np.ndarray] = deque()
        told, search_seconds = 0, 0.0
        for budget in budgets:
            watch = Stopwatch(f, time.process_time)
            while told < budget:
                pending.extend(model.ask(in_flight - len(pending)))
                point = pending.popleft()[None]
                model.tell(point, watch(point))
                told += 1
            search_seconds += watch.own_seconds
            start = time.process_time()
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                log_z, error = model.integrate(n_samples=DRAWS)
                points = model.sample(SAMPLES, seed, n_samples=DRAWS)
            seconds = search_seconds + time.process_time() - start
            yield Estimate(budget, log_z, error, bool(caught), seconds, points)

    return estimates


def _pyvbmc(posterior: Posterior, seed: int, budgets: list[int]) -> Iterator[Estimate]:
    from pyvbmc import VBMC

    watch = Stopwatch(posterior.measured(seed), time.process_time)
    start, *bounds = (np.full((1, posterior.dimension), x) for x in (0.5, 0.0, 1.0, 0.1, 0.9))
    fit, result = VBMC(
        lambda u: max(float(watch(np.atleast_2d(u))[0]), RIVAL_FLOOR),
        start,
        *bounds,
        options={"display": "off"},
        seed=seed,
    ).optimize()
    yield Estimate(
        watch.evaluations,
        float(result["elbo"]),
        float(result["elbo_sd"]),
        not result["success_flag"],
        watch.own_seconds,
        fit.sample(SAMPLES)[0],
    )


def _nautilus(posterior: Posterior, seed: int, budgets: list[int]) -> Iterator[Estimate]:
    from nautilus import Sampler

    watch = Stopwatch(posterior.measured(seed), time.process_time)
    sampler = Sampler(lambda u: u, watch, posterior.dimension, vectorized=True, seed=seed)
    finished = sampler.run()
    points, log_weights, _ = sampler.posterior()
    error = 1 / math.sqrt(sampler.n_eff)
    seconds, weights = watch.own_seconds, np.exp(log_weights)
    yield Estimate(watch.evaluations, sampler.log_z, error, not finished, seconds, points, weights)


# Each with its package.
METHODS: dict[str, tuple[Method, str]] = {
    "annr": (_annr(in_flight=1), "annr"),
    "annr-8": (_annr(in_flight=8), "annr"),
    "pyvbmc": (_pyvbmc, "pyvbmc"),
    "nautilus": (_nautilus, "nautilus-sampler"),
}
