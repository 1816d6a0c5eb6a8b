"""Predictions of known points from the others, and how much of the domain those speak for."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array
from annr._uncertainty.subject import Subject

Rows = NDArray[np.intp]

# Each fold is a whole fit, so large runs get fewer.
_FOLDS, _FOLDS_OF_LARGE, _LARGE = 10, 5, 400

# A row is looked at again from so many deviations, and is suspect from so many more.
_CANDIDATE, _SUSPECT = 3.0, 5.0
_MOST_CANDIDATES = 0.1  # of the rows
# A smaller share of the values' deviation is no disagreement, however sure the model was.
_LEAST_MISS = 0.02

_PLACES = 500  # that stand for the domain
_MOST_MEASURED = 4000  # rows; more are thinned
_SLACK = 1.25  # on the distance within which a point speaks for a place


def predicted(subject: Subject, points: Array, without: Rows | None = None) -> Array:
    """Values and deviations, `(2, n, k)`, from all the known points or without some."""
    model = subject.model
    if without is not None:
        model = model.snapshot(rows=np.setdiff1d(np.arange(model.fitted.known_count()), without))
    if model.labels:
        codes = model.predict(points, subject.predictor)
        return np.stack([codes, np.zeros_like(codes)])
    return np.stack(model.predict_with_std(points, subject.predictor))


def cross_validated(subject: Subject, points: Array) -> tuple[Array, Rows]:
    """`predicted` for the known points, each from the other folds; and the fold of each."""
    count = len(points)
    folds = subject.rng().permutation(count) % (_FOLDS if count <= _LARGE else _FOLDS_OF_LARGE)
    found = np.empty((2, count, len(subject.names)))
    for fold in np.unique(folds):
        rows = np.flatnonzero(folds == fold)
        found[:, rows] = predicted(subject, points[rows], rows)
    return found, folds


def surprises(observed: Array, values: Array, deviations: Array) -> Array:
    """Each row's largest miss in deviations, of those that are large enough to matter."""
    finite = np.where(np.isfinite(observed), observed, np.nan)
    if np.isnan(finite).all(axis=0).any():
        return np.zeros(len(observed))
    # Unlike the deviation, this spread is not raised by the very rows that are looked for.
    spread = np.nanmean(np.minimum(*_distances_and_cap(finite)), axis=0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        misses = np.abs(finite - values)
        scores = np.where(misses > _LEAST_MISS * spread, misses / deviations, 0)
    return np.asarray(np.nan_to_num(scores).max(axis=1))


def _distances_and_cap(values: Array) -> tuple[Array, Array]:
    distances = np.abs(values - np.nanmedian(values, axis=0))
    return distances, np.nanquantile(distances, 0.9, axis=0)


def are_suspect(observed: Array, values: Array, deviations: Array) -> Rows:
    return np.flatnonzero(surprises(observed, values, deviations) > _SUSPECT)


def suspects(subject: Subject, points: Array, observed: Array, found: Array, noise: Array) -> Rows:
    """The rows that still disagree with a model of only the others.

    A wrong value spoils its neighbours' predictions, and widens the deviations that would show
    another. So all doubtful rows leave together, and those that then fit come back.
    """
    most = max(int(_MOST_CANDIDATES * len(points)), 1)
    scores = surprises(observed, found[0], np.hypot(found[1], noise))
    with np.errstate(invalid="ignore"):
        misses = np.nan_to_num(np.abs(observed - found[0]), posinf=0)
    largest = np.argsort(-(misses / np.maximum(misses.max(axis=0), 1e-300)).max(axis=1))
    rows = np.argsort(-scores)[: min(most, np.count_nonzero(scores > _CANDIDATE))]
    rows = np.union1d(rows, largest[: (most + 1) // 2])
    while 0 < len(rows) < len(points):
        values, deviations = predicted(subject, points[rows], rows)
        again = np.stack([observed, np.ones_like(observed)])
        again[:, rows] = values, np.hypot(deviations, noise[rows])
        confirmed = are_suspect(observed, *again)
        if len(confirmed) == len(rows):
            return confirmed
        rows = confirmed
    return rows[:0]


def covered_share(subject: Subject, points: Array, folds: Rows | None) -> float:
    """The probability of the inputs that lie about as near to the points as they should.

    That is as near as to so many random points, and no further than a point was from those that
    predicted it. On sweeps and in clusters the second is far less.
    """
    rng, domain = subject.rng(), subject.model.domain
    kept = rng.permutation(len(points))[:_MOST_MEASURED]
    draws = subject.sample((_PLACES + len(kept),), rng)
    both = np.concatenate([draws, points[kept]])
    unit = np.column_stack([domain.axes[i].to_unit(both[:, i]) for i in domain.free])
    unit /= np.maximum(unit[: len(draws)].std(axis=0), 1e-12)
    places, random, own = np.split(unit, [_PLACES, len(draws)])

    reach = np.quantile(_squared_distances(places, random).min(axis=1), 0.95)
    if folds is not None:
        apart = _squared_distances(own[:_PLACES], own)
        apart[folds[kept][:_PLACES, np.newaxis] == folds[kept]] = np.inf
        reach = min(reach, np.quantile(apart.min(axis=1), 0.95))
    is_near = _squared_distances(places, own).min(axis=1) <= _SLACK**2 * reach + 1e-9
    # In many dimensions, distances hardly show that one axis was not covered.
    margin = 4 * np.ptp(places, axis=0) / len(own)
    is_within = (places >= own.min(axis=0) - margin) & (places <= own.max(axis=0) + margin)
    return float(np.mean(is_near & is_within.all(axis=1)))


def _squared_distances(some: Array, others: Array) -> Array:
    return np.asarray(
        (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    )
