"""OpenTURNS' sparse polynomial chaos: least-angle regression on Legendre polynomials."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..problems import Function

DEGREES = range(2, 14)
TRUNCATIONS = (1.0, 0.6)  # Of the hyperbolic norm.
MOST_TERMS = 1900
PATIENCE = 2  # Degrees in a row without a gain.


def best_chaos(points: np.ndarray, values: np.ndarray) -> Any:
    """On the unit cube: the degree and truncation with the least corrected leave-one-out error."""
    fits = (fit for norm in TRUNCATIONS for fit in _by_degree(points, values, norm))
    return min(fits, key=lambda fit: fit[0])[1]


def fit_chaos(points: np.ndarray, values: np.ndarray) -> Function:
    model = best_chaos(points, values).getMetaModel()
    return lambda x: np.asarray(model(x))[:, 0]


def _by_degree(points: np.ndarray, values: np.ndarray, norm: float) -> Iterator[tuple[float, Any]]:
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    d = points.shape[1]
    order = ot.HyperbolicAnisotropicEnumerateFunction(d, norm)
    order = ot.LinearEnumerateFunction(d) if norm == 1 else order
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * d, order)
    inputs = ot.JointDistribution([ot.Uniform(0, 1)] * d)
    errors: list[float] = []
    for degree in DEGREES:
        terms = _count_terms(order, degree, norm)
        if terms > MOST_TERMS or (errors and len(errors) - np.argmin(errors) > PATIENCE):
            return
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        strategies = ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
        algorithm = ot.FunctionalChaosAlgorithm(points, values[:, None], inputs, *strategies)
        algorithm.run()
        errors.append(min(algorithm.getResult().getErrorHistory()))
        yield errors[-1], algorithm.getResult()


def _count_terms(order: Any, degree: int, norm: float) -> int:
    """The terms come by their norm. Counting stops just above MOST_TERMS."""
    count = 0
    while count <= MOST_TERMS and sum(k**norm for k in order(count)) <= degree**norm + 1e-9:
        count += 1
    return count
